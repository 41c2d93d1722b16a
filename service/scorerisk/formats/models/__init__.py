"""Models in and out: specs, points tables, PMML, ONNX and SQL."""
