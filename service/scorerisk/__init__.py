"""Model risk of credit scoring models."""
