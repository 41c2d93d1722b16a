"""Procrastinate's own migration files, for use in an Alembic revision."""

from importlib.resources import files

from alembic import op

from scorerisk.store.database import driver


def apply_queue_migrations(*, after: str, through: str) -> None:
    """Naming both ends makes a revision mean the same under any later Procrastinate."""
    scripts = {each.name: each for each in files("procrastinate.sql.migrations").iterdir()}
    if through not in scripts:
        raise RuntimeError(f"The installed Procrastinate has no migration {through}")
    for name in sorted(scripts):
        if name.endswith(".sql") and after < name <= through:
            driver(op.get_bind()).execute(scripts[name].read_bytes())
