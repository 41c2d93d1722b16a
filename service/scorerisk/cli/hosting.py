"""Running the API and its workers."""

import asyncio
import gc
import os
import socket
import sys
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import structlog
import uvicorn
from fastapi import FastAPI
from starlette.types import ASGIApp

from scorerisk.api.access import Gate
from scorerisk.api.app import create_app
from scorerisk.api.front.dispatch import Front
from scorerisk.api.front.lanes import Lane, serve_lane
from scorerisk.api.front.protocol import PlainHttp
from scorerisk.api.observing import observed
from scorerisk.api.proxies import under_prefix
from scorerisk.api.service import Service
from scorerisk.cli.forks import kept_running
from scorerisk.cli.running import Part, bound, in_background, migrated_database
from scorerisk.console import pages
from scorerisk.errors import InputError, UnavailableError
from scorerisk.jobs.worker import Worker
from scorerisk.library.client import Client
from scorerisk.lifetime import yield_the_processor
from scorerisk.scratch import scratch_folder
from scorerisk.settings import Settings
from scorerisk.store.abandon import stoppable
from scorerisk.store.database import connect
from scorerisk.store.guard import guarded
from scorerisk.store.records import limit_lists
from scorerisk.store.room import Room, keep_room
from scorerisk.store.watch import Watch
from scorerisk.store.writer import Writer

log = structlog.get_logger(__name__)

_UNWATCHED = (
    "Nothing keeps an upload from filling the database's disk, which would stop all checks. Set "
    "SCORERISK_MAX_DATABASE_BYTES."
)


@dataclass(frozen=True)
class Hosted:
    url: str
    key: str
    ended: "Future[None]"


@contextmanager
def hosted_service(
    settings: Settings, host: str, port: int, workers: int, *, with_lanes: bool = False
) -> Iterator[Hosted]:
    """`with_lanes` gives heavy requests processes of their own, which a shared service needs."""
    with (
        bound(host, port) as listener,
        migrated_database(settings) as (url, engine),
        ExitStack() as stack,
    ):
        engine.dispose()  # a fork must inherit no connection
        room = Room.of(settings, url)
        service = _service(settings, url, room, pool_size=3 if with_lanes else 10)
        stack.callback(service.engine.dispose)
        if with_lanes and not room.is_watched:
            log.warning("database.disk_unwatched", detail=_UNWATCHED)
        app, parts, lanes = create_app(service, pages.router), list[Part](), list[Lane]()
        gc.freeze()  # a collection of every imported object would show in the p99 of `check`
        if with_lanes:
            lanes, watch_lanes = stack.enter_context(_lanes(app, settings, url, room, listener))
            parts.append(watch_lanes)
        front = Front(service, app, *(lanes or (app, app)))
        config = _configure(settings, observed(under_prefix(front, settings.path_prefix)))
        listener.listen(2_048)
        parts += [lambda: _serve(service, config, listener, lanes), service.watch.listen]
        if workers:
            parts.append(Worker(url, settings, workers).run)
        address = f"[{host}]" if ":" in host else host
        with in_background(*parts) as ended:
            scheme = "https" if config.is_ssl else "http"
            origin = f"{scheme}://{address}:{listener.getsockname()[1]}"
            yield Hosted(origin, service.gate.admin_key, ended)


@contextmanager
def local_client(
    settings: Settings, data_dir: Path | None, *, workers: int = 1, progress: bool | None = None
) -> Iterator[Client]:
    """A service for this command alone. Without `data_dir`, its embedded database is temporary."""
    with scratch_folder() as scratch:
        plain = {"tls_certificate": None, "tls_key": None, "rate_limit": 1e9, "path_prefix": ""}
        if data_dir is None and settings.database_url is None:
            plain["disk_reserve_bytes"] = 0  # no check will come to a temporary database
        private = settings.model_copy(update=plain | {"data_dir": data_dir or scratch})
        with (
            hosted_service(private, "127.0.0.1", 0, workers) as hosted,
            Client(hosted.url, hosted.key, progress=progress, trust_env=False) as client,
        ):
            yield client


def _service(settings: Settings, url: str, room: Room, pool_size: int) -> Service:
    engine, watch = stoppable(guarded(connect(url, pool_size))), Watch(url)
    limit_lists(engine, settings.max_list_seconds, settings.max_page_bytes)
    keep_room(engine, room)
    return Service(settings, engine, Gate(settings, engine, watch), watch, Writer(url))


@contextmanager
def _lanes(
    app: FastAPI, settings: Settings, url: str, room: Room, listener: socket.socket
) -> Iterator[tuple[list[Lane], Part]]:
    """For applicants and for all else, and a part that ends if they are lost for good."""
    (first, for_applicants), (second, for_others) = socket.socketpair(), socket.socketpair()

    def close_ours() -> None:
        for ours in (listener, first, second):
            ours.close()

    async def answer(control: socket.socket, pool_size: int) -> None:
        app.state.service = service = _service(settings, url, room, pool_size)
        listening = asyncio.ensure_future(service.watch.listen())
        await serve_lane(app, control, service.watch.close)
        listening.cancel()
        os._exit(0)  # without waiting for threads whose requests have nobody left to answer

    def answer_others() -> None:
        yield_the_processor()
        asyncio.run(answer(for_others, 10))

    works = [lambda: asyncio.run(answer(for_applicants, 2)), answer_others]
    with first, second, kept_running(works, close_ours) as is_alive:
        for_applicants.close()
        for_others.close()
        sys.setswitchinterval(0.0005)  # how long one of our other threads can make a check wait

        async def watch() -> None:
            while is_alive():
                await asyncio.sleep(1)
            raise UnavailableError("lanes_lost", "The service's other processes were killed.")

        yield [Lane(first), Lane(second)], watch


def _configure(settings: Settings, app: ASGIApp) -> uvicorn.Config:
    config = uvicorn.Config(
        app,
        interface="asgi3",
        http=PlainHttp,
        ssl_certfile=settings.tls_certificate,
        ssl_keyfile=settings.tls_key,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_keep_alive=75,  # longer than a load balancer's usual 60 s
        timeout_graceful_shutdown=5,
    )
    try:
        config.load()
    except (OSError, AssertionError):  # uvicorn asserts that a key comes with a certificate
        raise InputError(
            "invalid_setting",
            "SCORERISK_TLS_CERTIFICATE and SCORERISK_TLS_KEY must be a matching pair of PEM files.",
        ) from None
    return config


async def _serve(
    service: Service, config: uvicorn.Config, listener: socket.socket, lanes: list[Lane]
) -> None:
    server = uvicorn.Server(config)
    serving = asyncio.ensure_future(server.serve([listener]))
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = True
        service.watch.close()
        for lane in lanes:
            lane.release_long_polls()
        await serving
        await service.writer.close()
