"""The command, run in the test's own process to spare it its start."""

import io
import os
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess

import pytest

from scorerisk.cli import command, printing
from scorerisk.cli.main import app


def run_in_process(*arguments, **settings):
    """As `processes.run_command`. This process's signals and logs are left as they are."""
    output, messages = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(output), redirect_stderr(messages):
        for name in [name for name in os.environ if name.startswith("SCORERISK_")]:
            patch.delenv(name)
        for name, value in settings.items():
            patch.setenv(f"SCORERISK_{name.upper()}", str(value))
        patch.setenv("no_proxy", "*")
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        patch.setattr("scorerisk.lifetime.interrupt_on_signals", lambda: None)
        patch.setattr("scorerisk.logs.configure_logs", lambda _: None)
        patch.setattr(command.logging, "captureWarnings", lambda _: None)
        patch.setattr(printing.console, "width", 80)
        with pytest.raises(SystemExit) as ended:
            app([str(argument) for argument in arguments], prog_name="scorerisk")
    return CompletedProcess(arguments, ended.value.code, output.getvalue(), messages.getvalue())
