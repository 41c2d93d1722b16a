"""Fitting logits and scorecards to a portfolio, and testing the fit on other rows."""
