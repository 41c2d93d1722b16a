"""Stored stability policies. Each model's latest is the one in force."""

from sqlalchemy import Connection, insert, select

from scorerisk.store.records import Record
from scorerisk.store.schema import stability_policies as policies
from scorerisk.store.watch import announce_change


def put(connection: Connection, model_id: str, policy: Record) -> None:
    connection.execute(insert(policies).values(model_id=model_id, policy=policy))
    announce_change(connection)


def current(connection: Connection, model_id: str) -> Record | None:
    query = select(policies.c.policy).where(policies.c.model_id == model_id)
    found: Record | None = connection.scalar(query.order_by(policies.c.position.desc()).limit(1))
    return found
