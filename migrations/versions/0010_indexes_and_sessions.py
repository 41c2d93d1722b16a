"""An index for every filter of a list, the console's sessions, and what a fair queue needs."""

from alembic import op

revision = "0010"
down_revision = "0009"

_UNSTABLE = r"(((replace(answer::text, '\u0000', '\u0020')::json) ->> 'unstable')::boolean)"


def upgrade() -> None:
    op.execute(f"""
        DROP INDEX checks_by_model, checks_by_reference;
        CREATE INDEX checks_by_time ON checks (created_at, position);
        CREATE INDEX checks_by_model ON checks (model_id, created_at, position);
        CREATE INDEX checks_by_verdict ON checks ({_UNSTABLE}, created_at, position);
        CREATE INDEX checks_by_model_and_verdict
            ON checks (model_id, {_UNSTABLE}, created_at, position);
        CREATE INDEX checks_by_reference ON checks (reference, created_at, position)
            WHERE reference IS NOT NULL;
        ANALYZE checks;

        ALTER TABLE jobs ADD is_quick boolean NOT NULL DEFAULT false;
        ALTER TABLE job_steps ADD queued_at timestamptz NOT NULL DEFAULT now();
        CREATE INDEX jobs_by_kind ON jobs (kind, position);
        CREATE INDEX jobs_by_status ON jobs (status, position);
        CREATE INDEX jobs_by_time ON jobs (created_at);
        CREATE INDEX jobs_by_portfolio ON jobs USING gin (portfolio_ids);
        CREATE INDEX portfolios_by_hash ON portfolios (sha256);
        CREATE INDEX models_by_hash ON models (sha256);
        CREATE INDEX models_by_file ON models (file_sha256);
        CREATE INDEX audit_by_caller ON audit (caller, position);
        CREATE INDEX audit_by_action ON audit (action, position);
        CREATE INDEX retries_by_resource ON idempotency_keys (resource_id);

        CREATE TABLE sessions (
            sha256 text PRIMARY KEY,
            caller text NOT NULL,
            scopes text[] NOT NULL,
            expires_at timestamptz NOT NULL
        );
    """)
