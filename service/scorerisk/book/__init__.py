"""The loans that a portfolio holds: their outcomes, PDs, weights, costs, grades and panels."""
