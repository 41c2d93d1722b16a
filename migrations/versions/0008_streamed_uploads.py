"""A portfolio's chunks are stored while it is read, and so before its record."""

from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.execute("""
        ALTER TABLE portfolio_chunks
        ALTER CONSTRAINT portfolio_chunks_portfolio_id_fkey DEFERRABLE INITIALLY DEFERRED
    """)
