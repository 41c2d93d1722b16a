"""The mathematics, on arrays and frozen values."""
