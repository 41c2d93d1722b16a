"""Portfolios, models, jobs and idempotency keys."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute("""
        CREATE TABLE portfolios (
            id text PRIMARY KEY,
            position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            name text,
            rows bigint NOT NULL,
            columns json NOT NULL,
            sha256 text NOT NULL,
            detected json NOT NULL,
            warnings json NOT NULL
        );
        CREATE TABLE portfolio_chunks (
            portfolio_id text REFERENCES portfolios ON DELETE CASCADE,
            number integer,
            parquet bytea NOT NULL,
            PRIMARY KEY (portfolio_id, number)
        );
        ALTER TABLE portfolio_chunks ALTER parquet SET STORAGE EXTERNAL;

        CREATE TABLE jobs (
            id text PRIMARY KEY,
            position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            kind text NOT NULL,
            status text NOT NULL
                CHECK (status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
            progress double precision NOT NULL,
            portfolio_ids text[] NOT NULL,
            model_id text,
            request json NOT NULL,
            result json,
            error json,
            warnings json NOT NULL,
            provenance json NOT NULL,
            started_at timestamptz,
            finished_at timestamptz
        );
        CREATE TABLE job_steps (
            job_id text REFERENCES jobs ON DELETE CASCADE,
            number integer,
            queue_id bigint NOT NULL,
            attempt integer NOT NULL DEFAULT 0,
            lost_attempts integer NOT NULL DEFAULT 0,
            claimed boolean NOT NULL DEFAULT false,
            PRIMARY KEY (job_id, number)
        );
        CREATE TABLE job_tables (
            job_id text REFERENCES jobs ON DELETE CASCADE,
            name text,
            number integer,
            rows integer NOT NULL,
            parquet bytea NOT NULL,
            PRIMARY KEY (job_id, name, number)
        );
        ALTER TABLE job_tables ALTER parquet SET STORAGE EXTERNAL;

        CREATE TABLE models (
            id text PRIMARY KEY,
            position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            name text,
            type text NOT NULL,
            spec json NOT NULL,
            sha256 text NOT NULL,
            job_id text,
            warnings json NOT NULL
        );

        CREATE TABLE idempotency_keys (
            caller text,
            key text,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            fingerprint text NOT NULL,
            resource_id text,
            PRIMARY KEY (caller, key)
        );
    """)
