"""Stored checks: each answer with the input, model and policy that gave it."""

from typing import NamedTuple

from sqlalchemy import Connection

from scorerisk.store.database import driver
from scorerisk.store.schema import FORMAT
from scorerisk.store.writer import Writer

_INSERT = """
    INSERT INTO checks (id, model_id, reference, caller, application, policy, answer, format)
    VALUES (%s, %s, %s, %s, %s, %s, %s, %s) ON CONFLICT (id) DO NOTHING
"""


class NewCheck(NamedTuple):
    """The last three are JSON text."""

    id: str
    model_id: str
    reference: str | None
    caller: str
    application: str
    policy: str
    answer: str


async def add_quickly(writer: Writer, check: NewCheck) -> None:
    await writer.write(_INSERT, (*check, FORMAT))


def add(connection: Connection, check: NewCheck) -> str:
    driver(connection).execute(_INSERT, (*check, FORMAT))
    return check.id
