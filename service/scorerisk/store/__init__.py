"""Everything that is kept in Postgres, and the embedded server."""
