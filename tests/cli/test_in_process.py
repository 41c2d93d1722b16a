"""A command that keeps nothing does its own work, and gives what a server would."""

import json
import re
import signal
import subprocess
import sys

import openpyxl
import pyarrow.parquet as pq
import pytest

from tests.support import processes

WATCHED = """
import json, sys
from scorerisk.__main__ import main

events = []
WANTED = ("subprocess.Popen", "os.fork", "os.posix_spawn", "socket.bind", "socket.connect")
sys.addaudithook(lambda event, details: event in WANTED and events.append(repr(details[:2])))
try:
    main()
finally:
    print(json.dumps({"events": events, "modules": list(sys.modules)}))
"""
OF_THE_SERVICE = {"alembic", "fastapi", "httpx", "procrastinate", "psycopg", "sqlalchemy"}
OF_THE_SERVICE |= {"starlette", "uvicorn"}
LONG_STRESS = (
    "stress panel.csv --outcome default --account id --time month --variables drawn,unemployment "
    "--simulations 100000 --horizon 60 --method full --behavioural drawn"
)


def test_a_review_of_a_file_starts_nothing_and_loads_none_of_the_service(folder):
    line = ["review", "loans.csv", "--outcome", "default", "--exposure", "amount"]
    ended = subprocess.run(
        [sys.executable, "-c", WATCHED, *line],
        env=processes.environment(),
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr
    *summary, last = ended.stdout.splitlines()
    assert "Data: loans.csv" in summary
    seen = json.loads(last)
    assert seen["events"] == []
    assert not {*OF_THE_SERVICE, "matplotlib"}.intersection(seen["modules"])


def types_of(document):
    return {name: type(value) for name, value in document.items()}


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("score loans.csv --model model.json", 0),
        ("prepare loans.csv --join bureau.csv --on account", 0),
        ("prepare loans.csv --join loans.csv --other-option join.footer_rows=1 --on approved", 1),
    ],
)
def test_the_job_s_json_has_the_fields_of_a_stored_one(scorerisk, served, line, status):
    here, there = scorerisk(f"{line} --json", status), served(f"{line} --json", status)
    assert types_of(here) == types_of(there)
    assert types_of(here["request"]) == types_of(there["request"])
    for field in ("status", "error", "warnings", "provenance"):
        assert here[field] == there[field]
    assert here["created_at"] <= here["finished_at"]
    assert len(here["finished_at"]) == len(there["finished_at"])


def test_a_proof_is_that_of_a_server(scorerisk, served):
    line = "prove loans.csv --model model.json --model-option name=unproved --score age --json"
    here, there = scorerisk(line, 1), served(line, 1)
    assert types_of(here) == types_of(there)
    for field in here.keys() - {"model_id", "portfolio_id", "made_at"}:
        assert here[field] == there[field]
    assert len(here["examples"]) == 10


def content_of(path):
    if path.suffix == ".xlsx":
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
    return pq.read_table(path) if path.suffix == ".parquet" else path.read_bytes()


@pytest.mark.parametrize(
    ("line", "route"),
    [
        ("prepare loans.csv --join bureau.csv --on account", "/portfolios/{portfolio_id}/rows.csv"),
        ("prepare bureau.csv --drop account", "/portfolios/{portfolio_id}/rows.parquet"),
        ("score loans.csv --model model.json --keep account", "/jobs/{id}/tables/scores.csv"),
        ("score loans.csv --model model.json", "/jobs/{id}/tables/scores.parquet"),
        ("score loans.csv --model model.json --keep account", "/jobs/{id}/tables.xlsx"),
        ("validation loans.csv --outcome default --model model.json", "/jobs/{id}/tables.xlsx"),
        ("fit loans.csv --outcome default --variables age", "/models/{model_id}/export?format=sql"),
    ],
)
def test_an_output_holds_what_the_route_gives(scorerisk, served, api, tmp_path, line, route):
    ending = route.replace("=", ".").rpartition(".")[2]
    here, there, direct = (tmp_path / f"{name}.{ending}" for name in ("here", "there", "direct"))
    scorerisk(f"{line} --output {here}")
    job = served(f"{line} --output {there} --json")
    answer = api.get("/v1" + route.format_map(job["result"] | job))
    direct.write_bytes(answer.raise_for_status().content)
    assert content_of(here) == content_of(there) == content_of(direct)


def test_a_formula_in_saved_rows_is_defused(scorerisk, tmp_path):
    scorerisk(f"prepare bureau.csv --drop account --output {tmp_path / 'rows.csv'}")
    assert (tmp_path / "rows.csv").read_text().splitlines()[:2] == [
        '"score","\'=remark","seen"',
        '120000000000,"\'=1+1",2024-01-31',
    ]


@pytest.mark.parametrize(
    ("setting", "value", "line", "code"),
    [
        ("MAX_UPLOAD_BYTES", 1_000, "fit loans.csv --outcome default", "body_too_large"),
        ("MAX_COLUMNS", 5, "fit loans.csv --outcome default", "too_many_columns"),
        ("MAX_ROWS", 599, "fit loans.csv --outcome default", "too_many_rows"),
        ("MAX_ROWS", 1_000, "prepare loans.csv --stack loans.csv", "too_many_rows"),
        ("MAX_MODEL_BYTES", 10, "score loans.csv --model model.json", "body_too_large"),
        ("MAX_MODEL_SECONDS", 1e-3, "score loans.csv --model slow.json", "read_too_large"),
        ("MAX_JSON_MEMBERS", 1, "score loans.csv --model model.json", "body_too_large"),
        ("MAX_BATCH", 599, "prove loans.csv --model model.json --score age", "batch_too_large"),
        ("MAX_WORK", 1_000, LONG_STRESS, "too_much_work"),
        ("MAX_JOB_SECONDS", 0.1, LONG_STRESS, "time_limit"),
        ("MAX_JOB_BYTES", 1_000, LONG_STRESS, "memory_limit"),
    ],
)
def test_the_settings_limits_hold(scorerisk, folder, setting, value, line, code):
    coefficients = {f"x{number}": 0.1 for number in range(50_000)}
    slow = {"type": "logit", "intercept": 0, "coefficients": coefficients}
    (folder / "slow.json").write_text(json.dumps(slow))
    refusal = scorerisk(line, 1, **{setting: value}).splitlines()[-1]
    assert refusal.startswith(f"error ({code})")
    assert f"SCORERISK_{setting}" in refusal


def test_a_terminal_sees_progress_and_ctrl_c_ends_the_job(folder, tmp_path):
    line = processes.command(*LONG_STRESS.split(), "--report", tmp_path / "stress.html")
    as_on_a_terminal = processes.environment() | {"FORCE_COLOR": "1", "TERM": "xterm"}
    with subprocess.Popen(
        line, env=as_on_a_terminal, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as running:
        shown = b""
        while not re.search(rb"[1-9]\d*%", shown):
            more = running.stderr.read1()
            assert more, shown
            shown += more
        running.send_signal(signal.SIGINT)
        printed, messages = running.communicate()
    assert (running.returncode, printed) == (130, b"")
    assert b"Traceback" not in messages
    assert not list(tmp_path.iterdir())
