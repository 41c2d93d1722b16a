"""Alembic's entry point. `scorerisk.store.migrate` supplies the connection."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], transaction_per_migration=True
)
context.run_migrations()
