"""How well PDs agree with outcomes."""
