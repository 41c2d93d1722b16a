"""Ensembles of decision trees: their scores, their reasons, and their range near an applicant."""
