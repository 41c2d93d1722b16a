"""Answers about single applications, which are given at once and are no jobs."""
