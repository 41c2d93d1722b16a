"""Procrastinate's schema, up to a new enum value that Postgres must commit before its first use."""

from scorerisk.store.queue_schema import apply_queue_migrations

revision = "0001"
down_revision = None


def upgrade() -> None:
    apply_queue_migrations(after="", through="02.06.00_01_add_cancel_states.sql")
