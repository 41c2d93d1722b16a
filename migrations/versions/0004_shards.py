"""Steps carry an input and an output, so that a job can be split into shards."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute("""
        ALTER TABLE job_steps ADD input bytea, ADD output bytea;
        ALTER TABLE job_steps ALTER input SET STORAGE EXTERNAL, ALTER output SET STORAGE EXTERNAL;
        ALTER TABLE jobs ADD shards integer NOT NULL DEFAULT 0;
    """)
