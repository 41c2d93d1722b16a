"""Models of default: their fit and their scores."""
