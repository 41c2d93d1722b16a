"""How a portfolio was prepared and from which others, and how an uploaded file was read."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.execute("""
        ALTER TABLE portfolios ADD prepared json, ADD reading text;
        ALTER TABLE models ADD file_sha256 text, ADD reading text;
        CREATE TABLE portfolio_sources (
            source_id text,
            portfolio_id text,
            job_id text NOT NULL,
            PRIMARY KEY (source_id, portfolio_id)
        );
        CREATE INDEX sources_by_portfolio ON portfolio_sources (portfolio_id);
    """)
