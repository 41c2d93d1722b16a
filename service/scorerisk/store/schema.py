"""The tables, as the migrations leave them. A test holds the two together.

Documents are `json`, not `jsonb`, which would reorder a model's variables and so change the last
digit of its sums.
"""

from typing import Any

from sqlalchemy import (
    ARRAY,
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
    func,
    text,
)

REVISION = "0011"
"""The last of the migrations."""

FORMAT = 2
"""From 2 on, a chunk of Parquet may hold packed numbers, which a reader of 1 would misread."""

metadata = MetaData()


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _created_at() -> Column[Any]:
    return Column(
        "created_at", DateTime(timezone=True), nullable=False, server_default=func.clock_timestamp()
    )


def _listed() -> list[Column[Any]]:
    """`position` orders lists and serves as their cursor. `format` versions the row's content."""
    return [
        Column("id", Text, primary_key=True),
        Column("position", BigInteger, Identity(always=True), unique=True),
        Column("format", Integer, nullable=False, default=FORMAT),
        _created_at(),
    ]


def _owner(name: str, table: str, **options: Any) -> Column[Any]:
    owner = ForeignKey(f"{table}.id", ondelete="CASCADE", **options)
    return Column(name, Text, owner, primary_key=True)


portfolios = Table(
    "portfolios",
    metadata,
    *_listed(),
    Column("name", Text),
    _required("rows", BigInteger),
    _required("columns", JSON),
    _required("sha256", Text),
    _required("detected", JSON),
    _required("warnings", JSON),
    Column("prepared", JSON),
    Column("reading", Text),  # a hash of the release and the options that read the file
    Index("portfolios_by_hash", "sha256"),
)

# No foreign keys: an erasure must find its way through portfolios and jobs that have since gone.
portfolio_sources = Table(
    "portfolio_sources",
    metadata,
    Column("source_id", Text, primary_key=True),
    Column("portfolio_id", Text, primary_key=True),
    _required("job_id", Text),
    Index("sources_by_portfolio", "portfolio_id"),
)

portfolio_chunks = Table(
    "portfolio_chunks",
    metadata,
    _owner("portfolio_id", "portfolios", deferrable=True, initially="DEFERRED"),
    Column("number", Integer, primary_key=True),
    _required("parquet", LargeBinary),
)

models = Table(
    "models",
    metadata,
    *_listed(),
    Column("name", Text),
    _required("type", Text),
    _required("spec", JSON),
    _required("sha256", Text),
    Column("job_id", Text),
    _required("warnings", JSON),
    Column("file_sha256", Text),
    Column("reading", Text),
    Column("proof", JSON(none_as_null=True)),
    Index("models_by_hash", "sha256"),
    Index("models_by_file", "file_sha256"),
)

jobs = Table(
    "jobs",
    metadata,
    *_listed(),
    _required("kind", Text),
    _required("status", Text),
    _required("progress", Double),
    _required("portfolio_ids", ARRAY(Text)),
    Column("model_id", Text),
    _required("request", JSON),
    Column("result", JSON),
    Column("error", JSON),
    _required("warnings", JSON),
    _required("provenance", JSON),
    Column("started_at", DateTime(timezone=True)),
    Column("finished_at", DateTime(timezone=True)),
    _required("shards", Integer),
    Column("ending", BigInteger, unique=True),
    Column("is_quick", Boolean, nullable=False, server_default=false()),
    Index("jobs_by_model", "model_id", "position"),
    Index("jobs_by_kind", "kind", "position"),
    Index("jobs_by_status", "status", "position"),
    Index("jobs_by_time", "created_at"),
    Index("jobs_by_portfolio", "portfolio_ids", postgresql_using="gin"),
)

job_steps = Table(
    "job_steps",
    metadata,
    _owner("job_id", "jobs"),
    Column("number", Integer, primary_key=True),
    _required("queue_id", BigInteger),
    _required("attempt", Integer),
    _required("lost_attempts", Integer),
    _required("claimed", Boolean),
    Column("input", LargeBinary),
    Column("output", LargeBinary),
    Column("queued_at", DateTime(timezone=True), nullable=False, server_default=func.now()),
)

job_tables = Table(
    "job_tables",
    metadata,
    _owner("job_id", "jobs"),
    Column("name", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    _required("rows", Integer),
    _required("parquet", LargeBinary),
)

stability_policies = Table(
    "stability_policies",
    metadata,
    _owner("model_id", "models"),
    Column("position", BigInteger, Identity(always=True), primary_key=True),
    _created_at(),
    _required("policy", JSON),
)

IS_UNSTABLE = r"((replace(answer::text, '\u0000', '\u0020')::json ->> 'unstable')::boolean)"
"""Postgres stores JSON with a NUL in some text, but then refuses to read any field of it."""
_IN_TIME = ("created_at", "position")

checks = Table(
    "checks",
    metadata,
    *_listed(),
    _required("model_id", Text),
    Column("reference", Text),
    _required("application", JSON),
    _required("policy", JSON),
    _required("answer", JSON),
    Column("caller", Text),
    Index("checks_by_time", *_IN_TIME),
    Index("checks_by_model", "model_id", *_IN_TIME),
    Index("checks_by_verdict", text(IS_UNSTABLE), *_IN_TIME),
    Index("checks_by_model_and_verdict", "model_id", text(IS_UNSTABLE), *_IN_TIME),
    Index(
        "checks_by_reference",
        "reference",
        *_IN_TIME,
        postgresql_where=text("reference IS NOT NULL"),
    ),
)

keys = Table(
    "keys",
    metadata,
    *_listed(),
    _required("name", Text),
    _required("scopes", ARRAY(Text)),
    Column("sha256", Text, nullable=False, unique=True),
    Column("expires_at", DateTime(timezone=True)),
    Column("revoked_at", DateTime(timezone=True)),
)

alias_moves = Table(
    "alias_moves",
    metadata,
    *_listed(),
    _required("alias", Text),
    Column("model_id", Text, ForeignKey("models.id"), nullable=False),
    _required("caller", Text),
    Index("moves_by_alias", "alias", "position"),
)

audit = Table(
    "audit",
    metadata,
    *_listed(),
    _required("caller", Text),
    _required("action", Text),
    Column("subject", Text),
    _required("detail", JSON),
    Index("audit_by_subject", "subject"),
    Index("audit_by_caller", "caller", "position"),
    Index("audit_by_action", "action", "position"),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("caller", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    _created_at(),
    _required("fingerprint", Text),
    Column("resource_id", Text),
    Index("retries_by_resource", "resource_id"),
)

sessions = Table(
    "sessions",
    metadata,
    Column("sha256", Text, primary_key=True),
    _required("caller", Text),
    _required("scopes", ARRAY(Text)),
    _required("expires_at", DateTime(timezone=True)),
)
