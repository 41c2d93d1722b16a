"""How far a PD moves between nearly identical applicants."""
