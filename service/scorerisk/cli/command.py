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
        help="Keep the database here. By default it is temporary.",
        rich_help_panel=_SERVICE,
    ),
]
Url = Annotated[
    str | None,
    typer.Option(
        "--url",
        metavar="URL",
        help="A running service. By default one is started.",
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
    import structlog
    from pydantic import ValidationError

    from scorerisk.cli.printing import messages, safe
    from scorerisk.lifetime import interrupt_on_signals
    from scorerisk.logs import configure_logs
    from scorerisk.scratch import sweep
    from scorerisk.settings import Settings

    interrupt_on_signals()
    try:
        try:
            given: dict[str, Any] = {"data_dir": data_dir} if data_dir else {}
            settings = Settings(**given, **_secrets_from_files())
        except ValidationError as error:
            faults = (
                f"SCORERISK_{str(each['loc'][0]).upper()}: {each['msg']}."
                for each in error.errors()
            )
            raise InputError(
                "invalid_setting", " ".join(faults).replace("Value error, ", "")
            ) from None
        if not is_server and "log_level" not in settings.model_fields_set:
            settings = settings.model_copy(update={"log_level": "error"})
        configure_logs(settings.log_level)
        logging.captureWarnings(True)
        for caution in settings.cautions():
            if is_server:
                structlog.get_logger(__name__).warning("settings.doubtful", detail=caution)
            else:
                messages.print(safe(f"warning: {caution}"), style="yellow", soft_wrap=True)
        sweep()
        yield settings
    except ScoreriskError as error:
        messages.print(safe(f"error ({error.code}): {error.detail}"), style="red", soft_wrap=True)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        raise typer.Exit(0 if is_server else 130) from None


def _secrets_from_files() -> dict[str, Any]:
    found = {}
    for name in ("admin_key", "database_url"):
        variable = f"SCORERISK_{name.upper()}_FILE"
        if path := os.environ.get(variable):
            with suppress(OSError, ValueError):
                found[name] = Path(path).read_text().strip()
            if not found.get(name):
                raise InputError("invalid_setting", f"{variable}: {path} is unreadable or empty.")
    return found
