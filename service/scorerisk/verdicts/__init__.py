"""What every judgement is made of: lights, the limits that turn them, and findings."""
