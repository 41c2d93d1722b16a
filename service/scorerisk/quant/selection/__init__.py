"""What can be learnt when only accepted loans have an outcome."""
