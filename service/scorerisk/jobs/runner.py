"""The worker's handle on one child process."""

import asyncio
import json
import math
import os
import time
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from scorerisk.jobs.caps import WATCH_SECONDS, enforce_caps
from scorerisk.jobs.caps import OverLimitError as OverLimitError  # its released import path
from scorerisk.lifetime import helper_command, helper_environment
from scorerisk.settings import Settings
from scorerisk.store.room import Room
from scorerisk.store.steps import Claim


class ChildLostError(Exception):
    """The child died before it answered."""


class OverBudgetError(Exception):
    """A step that was taken for a quick one is not. The child is still at work on it."""


class Runner:
    def __init__(self, url: str, settings: Settings) -> None:
        self._settings = settings
        self._setup = {
            "url": url,
            "threads": settings.threads,
            "max_work": settings.max_work,
            "limits": {"rows": settings.max_rows, "columns": settings.max_columns},
            "room": asdict(Room.of(settings, url)),
            "log_level": settings.log_level,
            "parent": os.getpid(),
        }
        self._process: asyncio.subprocess.Process | None = None
        self.is_warm = False

    async def start(self) -> None:
        """Start a child unless one is alive. Does not wait for it to warm up."""
        if self._process is not None and self._process.returncode is None:
            return
        self.is_warm = False
        self._process = await asyncio.create_subprocess_exec(
            *helper_command("scorerisk.jobs.child"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=helper_environment(for_database=True),
            start_new_session=True,
        )
        self._send(self._setup)

    async def warm(self) -> None:
        await self.start()
        if not self.is_warm:
            await self._reply()
            self.is_warm = True

    async def run(self, claim: Claim, budget: float = math.inf) -> bool:
        """False if the child could not reach the database."""
        self._send(asdict(claim))
        assert self._process is not None
        process_id = self._process.pid
        start, reply = time.monotonic(), asyncio.ensure_future(self._reply())
        try:
            while not (await asyncio.wait([reply], timeout=WATCH_SECONDS))[0]:
                seconds = time.monotonic() - start
                enforce_caps(self._settings, seconds, process_id)
                if seconds > budget:
                    raise OverBudgetError
            return reply.result() == b"done\n"
        finally:
            reply.cancel()
            await asyncio.wait([reply])

    async def kill(self) -> None:
        if self._process is not None:
            with suppress(ProcessLookupError):
                self._process.kill()
            await self._process.communicate()
            self._process, self.is_warm = None, False

    def _send(self, message: dict[str, Any]) -> None:
        assert self._process is not None
        assert self._process.stdin is not None
        self._process.stdin.write(json.dumps(message).encode() + b"\n")

    async def _reply(self) -> bytes:
        assert self._process is not None
        assert self._process.stdout is not None
        if line := await self._process.stdout.readline():
            return line
        raise ChildLostError(f"exit status {await self._process.wait()}")
