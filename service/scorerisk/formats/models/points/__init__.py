"""Scorecards as points tables, in and out."""
