import json
import shlex

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

from scorerisk.book.samples import generated_cards, generated_loans
from tests.support.commands import run_in_process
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
def scorerisk(folder, monkeypatch):
    """In this process, to spare each command its start. Gives the output, or a refusal's text."""
    monkeypatch.chdir(folder)
    (folder / "model.json").write_text(json.dumps(MODEL))
    (folder / "new.json").write_text(json.dumps(MODEL | {"intercept": -1}))

    def run(line, status=0, **settings):
        ended = run_in_process(*shlex.split(line), **settings)
        assert ended.returncode == status, ended.stderr
        if "--json" in line:
            return json.loads(ended.stdout)
        return ended.stderr if status else ended.stdout

    return run


@pytest.fixture
def served(scorerisk, api):
    """The same, with the work done by the running service."""
    return lambda line, status=0: scorerisk(f"{line} --url {api.base_url} --key {KEY}", status)
