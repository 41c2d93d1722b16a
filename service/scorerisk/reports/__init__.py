"""Finished jobs as findings, charts and pages. It reads only their JSON."""
