"""`scorerisk keys`. It works on the database, so it needs no key itself."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scorerisk.cli.command import DataDir, command

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


class Scope(StrEnum):
    CHECK = "check"
    READ = "read"
    WRITE = "write"
    ADMIN = "admin"


@contextmanager
def _transaction(data_dir: Path | None) -> Iterator["Connection"]:
    with command(data_dir) as settings:
        from scorerisk.cli.running import migrated_database

        with migrated_database(settings) as (_, engine), engine.begin() as connection:
            yield connection


@app.command()
def create(
    name: str,
    scope: Annotated[list[Scope], typer.Option(help="May be repeated.")],
    days: Annotated[int | None, typer.Option(min=1, max=36_500, help="Until it expires.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Print a new key. Only its hash is stored."""
    from scorerisk.cli.printing import messages
    from scorerisk.store import keys

    key, expires = keys.new_key(), datetime.now(UTC) + timedelta(days) if days else None
    scopes: list[Any] = [each.value for each in scope]
    with _transaction(data_dir) as connection:
        key_id = keys.add(connection, "cli", key, name, scopes, expires)
    messages.print(f"The key's id is {key_id}. The key is shown only now.", soft_wrap=True)
    print(key)


@app.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Print each key as a line of JSON, newest first."""
    from scorerisk.store import records, schema

    with _transaction(data_dir) as connection:
        page = records.page(connection, schema.keys, 2**31, None, without=["sha256", "format"])
    for record in page.items:
        del record["position"]
        print(json.dumps(record, default=datetime.isoformat))


@app.command()
def revoke(key_id: str, data_dir: DataDir = None) -> None:
    """Make a key stop working, on every instance."""
    from scorerisk.store import keys

    with _transaction(data_dir) as connection:
        keys.revoke(connection, "cli", key_id)
