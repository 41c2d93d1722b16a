"""The order in which jobs ended."""

from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.execute("""
        ALTER TABLE jobs ADD ending bigint UNIQUE;
        CREATE SEQUENCE job_endings;
        UPDATE jobs SET ending = ranked.number
        FROM (SELECT id, row_number() OVER (ORDER BY finished_at, position) AS number
              FROM jobs WHERE finished_at IS NOT NULL) AS ranked
        WHERE jobs.id = ranked.id;
        SELECT setval('job_endings', coalesce(max(ending), 0) + 1, false) FROM jobs;
        CREATE INDEX jobs_by_model ON jobs (model_id, position);
    """)
