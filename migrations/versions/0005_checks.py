"""Stability policies and checks."""

from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.execute("""
        CREATE TABLE stability_policies (
            model_id text REFERENCES models ON DELETE CASCADE,
            position bigint GENERATED ALWAYS AS IDENTITY,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            policy json NOT NULL,
            PRIMARY KEY (model_id, position)
        );
        CREATE TABLE checks (
            id text PRIMARY KEY,
            position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            model_id text NOT NULL,
            reference text,
            application json NOT NULL,
            policy json NOT NULL,
            answer json NOT NULL
        );
        CREATE INDEX checks_by_model ON checks (model_id, position);
        CREATE INDEX checks_by_reference ON checks (reference);
    """)
