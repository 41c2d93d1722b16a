"""Portfolios in, and flat tables out."""
