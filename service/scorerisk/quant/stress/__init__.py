"""The loss distribution of a hazard model, by source of uncertainty."""
