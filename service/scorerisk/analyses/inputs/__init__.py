"""What several kinds read: outcomes, amounts, variables, panels, policies and fitted models."""
