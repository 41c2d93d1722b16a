"""Stored models."""

from collections.abc import Sequence
from dataclasses import asdict

from pydantic_core import to_json
from sqlalchemy import Connection, Text, cast, func, insert, select, update

from scorerisk.checks.scores import model_notices
from scorerisk.errors import Notice
from scorerisk.formats.hashes import document_hash
from scorerisk.formats.models.specs import SPECS, ModelSpec, document_of
from scorerisk.store import aliases, records
from scorerisk.store.records import Record
from scorerisk.store.room import BulkWrite
from scorerisk.store.schema import models
from scorerisk.store.watch import announce_change


def add(
    connection: Connection,
    model_id: str,
    spec: ModelSpec,
    job_id: str | None = None,
    notices: Sequence[Notice] = (),
    *,
    file_sha256: str | None = None,
    reading: str | None = None,
    proof: Record | None = None,
) -> str:
    document = document_of(spec)
    BulkWrite(connection, "models", "spec").require_room(len(to_json(document)))
    connection.execute(
        insert(models).values(
            id=model_id,
            name=spec.name,
            type=spec.type,
            spec=document,
            sha256=document_hash(document),
            job_id=job_id,
            file_sha256=file_sha256,
            reading=reading,
            proof=proof,
            warnings=[asdict(notice) for notice in (*notices, *model_notices(spec))],
        )
    )
    return model_id


def set_proof(connection: Connection, model_id: str, proof: Record) -> str:
    connection.execute(update(models).where(models.c.id == model_id).values(proof=proof))
    announce_change(connection)
    return model_id


def proof_of(connection: Connection, model_id: str) -> Record | None:
    proof: Record | None = connection.scalar(select(models.c.proof).where(models.c.id == model_id))
    return proof


def resolve(connection: Connection, name: str) -> str:
    """The id of the model that an id or an alias names."""
    return aliases.target(connection, name) or str(
        records.get(connection, models, name, without=["spec"])["id"]
    )


def get(connection: Connection, model_id: str) -> Record:
    return records.get(connection, models, aliases.followed(connection, model_id))


def is_small_sum(connection: Connection, model_id: str, most_bytes: int) -> bool:
    """Whether it is a logit or a scorecard that is quick to load."""
    size = func.octet_length(cast(models.c.spec, Text))
    query = select(models.c.type.in_(("logit", "scorecard")) & (size <= most_bytes))
    return bool(connection.scalar(query.where(models.c.id == model_id)))


def load(connection: Connection, model_id: str) -> tuple[Record, ModelSpec]:
    record = get(connection, model_id)
    return record, SPECS.validate_python(record["spec"])
