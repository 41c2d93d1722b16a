"""A model's latest proof against the system that it came from."""

from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.execute("ALTER TABLE models ADD proof json")
