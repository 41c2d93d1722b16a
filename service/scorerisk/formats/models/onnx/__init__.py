"""Black-box classifiers as ONNX graphs."""
