"""What every command starts and ends with."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scorerisk.errors import InputError, ScoreriskError

if TYPE_CHECKING:
    from scorerisk.settings import Settings

_SERVICE = "Where it runs"

DataDir = Annotated[
    Path | None,
    typer.Option(help="Holds embedded Postgres and the generated admin key.", file_okay=False),
]
KeepIn = Annotated[
    Path | None,
    typer.Option(
        "--data-dir",
        metavar="FOLDER",
        help="Keep a database here. By default nothing is stored.",
        rich_help_panel=_SERVICE,
    ),
]
Url = Annotated[
    str | None,
    typer.Option(
        "--url",
        metavar="URL",
        help="A running service. By default it runs right here.",
        rich_help_panel=_SERVICE,
    ),
]
Key = Annotated[
    str | None,
    typer.Option(
        "--key",
        metavar="KEY",
        envvar="SCORERISK_KEY",
        help="For --url. By default the admin key.",
        rich_help_panel=_SERVICE,
    ),
]


@contextmanager
def command(data_dir: Path | None, *, is_server: bool = False) -> Iterator["Settings"]:
    """Gives the settings, and turns a failure into a message and an exit status."""
    if not is_server:  # as in a worker: a job makes its own threads
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from scorerisk.cli.printing import messages, safe
    from scorerisk.lifetime import interrupt_on_signals
    from scorerisk.logs import configure_logs
    from scorerisk.scratch import sweep

    interrupt_on_signals()
    try:
        settings = _settings(data_dir)
        if not is_server and "log_level" not in settings.model_fields_set:
            settings = settings.model_copy(update={"log_level": "error"})
        configure_logs(settings.log_level)
        logging.captureWarnings(True)
        _warn_of(settings.cautions(), is_server=is_server)
        sweep()
        yield settings
    except ScoreriskError as error:
        messages.print(safe(f"error ({error.code}): {error.detail}"), style="red", soft_wrap=True)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        raise typer.Exit(0 if is_server else 130) from None


def _settings(data_dir: Path | None) -> "Settings":
    from pydantic import ValidationError

    from scorerisk.settings import Settings

    overrides = _secrets_from_files()
    if data_dir:
        overrides["data_dir"] = data_dir
    try:
        return Settings(**overrides)
    except ValidationError as error:
        faults = (
            f"SCORERISK_{str(fault['loc'][0]).upper()}: {fault['msg']}." for fault in error.errors()
        )
        raise InputError("invalid_setting", " ".join(faults).replace("Value error, ", "")) from None


def _secrets_from_files() -> dict[str, Any]:
    secrets = {}
    for name in ("admin_key", "database_url"):
        variable = f"SCORERISK_{name.upper()}_FILE"
        path = os.environ.get(variable)
        if path:
            with suppress(OSError, ValueError):
                secrets[name] = Path(path).read_text().strip()
            if not secrets.get(name):
                raise InputError("invalid_setting", f"{variable}: {path} is unreadable or empty.")
    return secrets


def _warn_of(cautions: list[str], *, is_server: bool) -> None:
    import structlog

    from scorerisk.cli.printing import messages, safe

    for caution in cautions:
        if is_server:
            structlog.get_logger(__name__).warning("settings.doubtful", detail=caution)
        else:
            messages.print(safe(f"warning: {caution}"), style="yellow", soft_wrap=True)
