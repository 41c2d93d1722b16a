"""Scoring and checking single applications, and proving a model on known cases."""
