"""Logs: one event a line on standard error, as JSON unless a person is watching."""

import json
import logging
import sys
import threading
import traceback
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache

import structlog

_as_json = json.JSONEncoder().encode
_ours = logging.getLogger("scorerisk")
_is_a_terminal = cache(lambda: sys.stderr.isatty())


def log_quickly(event: str, **fields: object) -> None:
    """The same line as structlog's `info`, in a tenth of the time. Every request has one."""
    if _is_a_terminal():
        structlog.get_logger(__name__).info(event, **fields)
    elif _ours.isEnabledFor(logging.INFO):
        moment = datetime.now(UTC).isoformat().replace("+00:00", "Z")
        with suppress(OSError, ValueError):
            sys.stderr.write(
                _as_json(fields | {"event": event, "level": "info", "timestamp": moment}) + "\n"
            )


def configure_logs(level: str) -> None:
    shared: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.ExceptionRenderer(_without_messages),
    ]
    renderer: structlog.typing.Processor = (
        structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=renderer, foreign_pre_chain=shared)
    )
    logging.basicConfig(handlers=[handler], level=max(logging.WARNING, _number(level)), force=True)
    _ours.setLevel(_number(level))
    sys.excepthook = lambda *fault: _log_uncaught(fault)
    threading.excepthook = lambda hook: _log_uncaught(hook[:3])
    structlog.configure(
        processors=[
            structlog.stdlib.filter_by_level,
            *shared,
            structlog.stdlib.ProcessorFormatter.wrap_for_formatter,
        ],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )


def _log_uncaught(fault: tuple[object, ...]) -> None:
    structlog.get_logger(__name__).error("process.crashed", exc_info=fault)


def _without_messages(exc_info: structlog.typing.ExcInfo) -> str:
    """Types and frames only, since an exception's message can quote an applicant's data."""
    lines: list[str] = []
    seen: set[int] = set()
    error: BaseException | None = exc_info[1]
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        lines[:0] = [*traceback.format_tb(error.__traceback__), f"{type(error).__qualname__}\n"]
        error = error.__cause__ or error.__context__
    return "".join(lines)


def _number(level: str) -> int:
    return logging.getLevelNamesMapping()[level.upper()]
