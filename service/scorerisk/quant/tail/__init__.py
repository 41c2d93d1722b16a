"""The loss from misclassification and its extreme-value tail."""
