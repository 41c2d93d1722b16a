"""Keys, the audit trail, model aliases, and the format of each stored thing."""

from alembic import op

revision = "0006"
down_revision = "0005"

_LISTED = """
    id text PRIMARY KEY,
    position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    format integer NOT NULL DEFAULT 1
"""


def upgrade() -> None:
    for table in ("portfolios", "models", "jobs", "checks"):
        op.execute(f"ALTER TABLE {table} ADD format integer NOT NULL DEFAULT 1")
    op.execute(f"""
        ALTER TABLE checks ADD caller text;
        CREATE TABLE keys (
            {_LISTED},
            name text NOT NULL,
            scopes text[] NOT NULL,
            sha256 text NOT NULL UNIQUE,
            expires_at timestamptz,
            revoked_at timestamptz
        );
        CREATE TABLE alias_moves (
            {_LISTED},
            alias text NOT NULL,
            model_id text NOT NULL REFERENCES models,
            caller text NOT NULL
        );
        CREATE INDEX moves_by_alias ON alias_moves (alias, position);
        CREATE TABLE audit (
            {_LISTED},
            caller text NOT NULL,
            action text NOT NULL,
            subject text,
            detail json NOT NULL
        );
        CREATE INDEX audit_by_subject ON audit (subject);
        CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS
            $$ BEGIN RAISE EXCEPTION 'This table is append-only.'; END $$;
    """)
    for table in ("audit", "alias_moves"):
        op.execute(f"""
            CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}
            FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()
        """)
