"""The rest of the schema of Procrastinate 3.10."""

from scorerisk.store.queue_schema import apply_queue_migrations

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    apply_queue_migrations(
        after="02.06.00_01_add_cancel_states.sql",
        through="03.04.00_50_post_add_retry_failed_job_procedure.sql",
    )
