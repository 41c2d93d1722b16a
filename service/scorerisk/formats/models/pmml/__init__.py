"""PMML 4, in and out."""
