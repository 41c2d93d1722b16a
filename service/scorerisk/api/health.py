"""/healthz, /readyz and /metrics, which need no key."""

from contextlib import suppress

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Gauge, generate_latest
from sqlalchemy import func, select

from scorerisk.api.routing import View
from scorerisk.api.service import Using
from scorerisk.errors import UnavailableError
from scorerisk.store import jobs, steps
from scorerisk.store.database import OUTAGES
from scorerisk.store.migrate import is_current

router = APIRouter(tags=["health"])


class Health(View):
    status: str = "ok"
    """Always `ok`. A fault is answered with 503."""


@router.get("/healthz")
async def is_alive() -> Health:
    """The process answers."""
    return Health()


@router.get("/readyz")
def is_ready(service: Using) -> Health:
    """The database answers, takes writes and has this version's schema."""
    with service.engine.connect() as connection:
        if connection.scalar(select(func.current_setting("transaction_read_only"))) == "on":
            raise UnavailableError("database_read_only", "The database does not take writes.")
        if not is_current(connection):
            raise UnavailableError("schema_differs", "Another version has migrated the database.")
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: Using) -> Response:
    """For Prometheus. Requests are this process's; jobs are the whole database's."""
    shared = CollectorRegistry()

    def gauge(name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"scorerisk_{name}", text, labels, registry=shared)

    is_up = gauge("database_up", "Whether the database answered.")
    with suppress(*OUTAGES), service.engine.connect() as connection:
        tally, waiting = jobs.tally(connection), jobs.waiting(connection)
        stored = gauge("jobs", "Stored jobs.", "kind", "status")
        for kind, status, count in tally:
            stored.labels(kind, status).set(count)
        gauge("queue_depth", "Jobs that have not started.").set(waiting[0])
        gauge("queue_age_seconds", "How long the oldest of them has waited.").set(waiting[1])
        alive = steps.live_workers(connection, service.settings.stall_seconds)
        gauge("workers", "Worker processes with a recent heartbeat.").set(alive)
        is_up.set(1)
    return PlainTextResponse(generate_latest() + generate_latest(shared))
