"""The audit trail. It outlives what it describes, so it holds ids and counts, never data."""

from sqlalchemy import Connection, insert

from scorerisk.store import records
from scorerisk.store.schema import audit


def note(
    connection: Connection, caller: str, action: str, subject: str | None, **detail: object
) -> None:
    """In the transaction of the action, so that neither is kept without the other."""
    row = {"caller": caller, "action": action, "subject": subject, "detail": detail}
    connection.execute(insert(audit).values(id=records.new_id(), **row))
