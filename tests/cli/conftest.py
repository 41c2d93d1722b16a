import json
import os
import shlex

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

from scorerisk.book.samples import generated_cards, generated_loans
from scorerisk.cli import command, printing
from scorerisk.cli.main import app
from tests.support.processes import KEY

MODEL = {"type": "logit", "intercept": -1.2, "coefficients": {"age": -0.015, "duration": 0.03}}


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """The files that the examples in `--help` name."""
    folder = tmp_path_factory.mktemp("files")
    made = generated_loans(600)
    loans = {name: made[name] for name in ("age", "duration", "default")}
    loans |= {"amount": made["credit_amount"], "account": [f"A{at}" for at in range(600)]}
    loans |= {"approved": np.where(np.arange(600) % 5, "yes", "no")}
    bureau = {"account": loans["account"], "score": np.arange(600) + 120_000_000_000}
    bureau |= {"=remark": ["=1+1", "fine"] * 300, "seen": ["2024-01-31"] * 600}
    tables = {
        "loans": pa.table(loans),
        "bureau": pa.table(bureau),
        "panel": generated_cards(400, 18).rename_columns({"account": "id"}),
    }
    for name, table in tables.items():
        pyarrow.csv.write_csv(table, folder / f"{name}.csv")
    return folder


@pytest.fixture
def scorerisk(folder, monkeypatch, capsys):
    """In this process, to spare each command its start. Gives the output, or a refusal's text."""
    monkeypatch.chdir(folder)
    for name in [name for name in os.environ if name.startswith("SCORERISK_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setattr("scorerisk.lifetime.interrupt_on_signals", lambda: None)
    monkeypatch.setattr("scorerisk.logs.configure_logs", lambda _: None)
    monkeypatch.setattr(command.logging, "captureWarnings", lambda _: None)
    monkeypatch.setattr(printing.console, "width", 80)
    (folder / "model.json").write_text(json.dumps(MODEL))
    (folder / "new.json").write_text(json.dumps(MODEL | {"intercept": -1}))

    def run(line, status=0):
        with pytest.raises(SystemExit) as ended:
            app(shlex.split(line), prog_name="scorerisk")
        output = capsys.readouterr()
        assert ended.value.code == status, output.err
        if "--json" in line:
            return json.loads(output.out)
        return output.err if status else output.out

    return run


@pytest.fixture
def served(scorerisk, api):
    """The same, with the work done by the running service."""
    return lambda line, status=0: scorerisk(f"{line} --url {api.base_url} --key {KEY}", status)
