"""/healthz, /readyz and /metrics, which need no key."""

from contextlib import suppress

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Gauge, generate_latest
from sqlalchemy import func, select

from scorerisk.api.routing import View
from scorerisk.api.service import Service, Using
from scorerisk.errors import UnavailableError
from scorerisk.store import jobs, steps
from scorerisk.store.database import OUTAGES
from scorerisk.store.migrate import is_current
from scorerisk.store.room import room_of

router = APIRouter(tags=["health"])

# Anyone may call these, so each gets one thread and one connection at a time.
_READINESS, _METRICS = CapacityLimiter(1), CapacityLimiter(1)


class Health(View):
    status: str = "ok"
    """Always `ok`. A fault is answered with 503."""


@router.get("/healthz")
async def is_alive() -> Health:
    """The process answers."""
    return Health()


@router.get("/readyz")
async def is_ready(service: Using) -> Health:
    """The database answers, takes writes and has this version's schema."""
    await to_thread.run_sync(_require_database, service, limiter=_READINESS)
    return Health()


def _require_database(service: Service) -> None:
    with service.engine.connect() as connection:
        if connection.scalar(select(func.current_setting("transaction_read_only"))) == "on":
            raise UnavailableError("database_read_only", "The database does not take writes.")
        if not is_current(connection):
            raise UnavailableError("schema_differs", "Another version has migrated the database.")


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(service: Using) -> Response:
    """For Prometheus. Requests are this process's; jobs are the whole database's."""
    return await to_thread.run_sync(_metrics, service, limiter=_METRICS)


def _metrics(service: Service) -> Response:
    shared = CollectorRegistry()

    def gauge(name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"scorerisk_{name}", text, labels, registry=shared)

    is_up = gauge("database_up", "Whether the database answered.")
    with suppress(*OUTAGES), service.engine.connect() as connection:
        tally, waiting = jobs.tally(connection), steps.waiting(connection)
        stored = gauge("jobs", "Stored jobs.", "kind", "status")
        for kind, status, count in tally:
            stored.labels(kind, status).set(count)
        gauge("queue_depth", "Jobs that have not started.").set(jobs.queued(connection))
        gauge("steps_waiting", "Those jobs, and the shards of others, that wait.").set(waiting[0])
        gauge("queue_age_seconds", "How long the first of those has waited.").set(waiting[1])
        alive = steps.live_workers(connection, service.settings.stall_seconds)
        gauge("workers", "Worker processes with a recent heartbeat.").set(alive)
        room = room_of(connection)
        if room.is_watched:
            text = "Disk that uploads and results may still take, before the reserve or the quota."
            gauge("database_disk_room_bytes", text).set(room.left(connection))
        is_up.set(1)
    return PlainTextResponse(generate_latest() + generate_latest(shared))
