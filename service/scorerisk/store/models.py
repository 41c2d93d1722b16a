"""Stored models."""

from collections.abc import Sequence
from dataclasses import asdict

from sqlalchemy import Connection, insert

from scorerisk.analyses.applications.scores import model_notices
from scorerisk.errors import Notice
from scorerisk.formats.models.specs import SPECS, ModelSpec
from scorerisk.store import aliases, records
from scorerisk.store.records import Record
from scorerisk.store.schema import models


def document_of(spec: ModelSpec) -> Record:
    return spec.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def add(
    connection: Connection,
    model_id: str,
    spec: ModelSpec,
    job_id: str | None = None,
    notices: Sequence[Notice] = (),
    *,
    file_sha256: str | None = None,
    reading: str | None = None,
) -> str:
    document = document_of(spec)
    connection.execute(
        insert(models).values(
            id=model_id,
            name=spec.name,
            type=spec.type,
            spec=document,
            sha256=records.document_hash(document),
            job_id=job_id,
            file_sha256=file_sha256,
            reading=reading,
            warnings=[asdict(notice) for notice in (*notices, *model_notices(spec))],
        )
    )
    return model_id


def resolve(connection: Connection, name: str) -> str:
    """The id of the model that an id or an alias names."""
    return aliases.target(connection, name) or str(
        records.get(connection, models, name, without=["spec"])["id"]
    )


def get(connection: Connection, model_id: str) -> Record:
    return records.get(connection, models, aliases.followed(connection, model_id))


def load(connection: Connection, model_id: str) -> tuple[Record, ModelSpec]:
    record = get(connection, model_id)
    return record, SPECS.validate_python(record["spec"])
