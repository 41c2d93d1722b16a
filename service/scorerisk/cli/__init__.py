"""The `scorerisk` command."""
