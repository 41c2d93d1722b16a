"""The client's lower level: files and JSON in, the routes' JSON out."""

import json
import os
import threading
from uuid import uuid4

import pytest

from scorerisk import errors
from scorerisk.library.client import Client
from scorerisk.library.remote import require_success
from tests.support.processes import KEY


@pytest.fixture
def file(tmp_path):
    rows = "".join(f"{row % 97},{int(row * 7 % 100 < row % 97)},{row:03}\n" for row in range(300))
    (path := tmp_path / "loans.csv").write_text(f"age,bad,{uuid4().hex}\n{rows}")
    return path


def logit():
    return {"type": "logit", "name": uuid4().hex, "intercept": -2.0, "coefficients": {"age": 0.03}}


def test_a_file_is_stored_once_for_each_way_of_reading_it(client, file):
    first = client.upload(file)
    assert (first["name"], first["rows"]) == ("loans.csv", 300)
    assert client.upload(str(file), sheet=None) == first == client.find_portfolio(first["id"])
    as_text = client.upload(file, text_columns="age", header_row=1)
    assert as_text["id"] != first["id"]
    assert as_text["columns"][0]["type"] == "text"
    assert client.upload(file, header_row="1", text_columns="age") == as_text
    assert client.upload(file) == first
    client.call("DELETE", f"/v1/portfolios/{first['id']}")
    assert client.upload(file)["id"] not in (first["id"], as_text["id"])


def test_a_pipe_is_uploaded_whole(client, file, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[file.read_bytes()]).start()
    assert client.upload(pipe)["rows"] == 300


def test_a_model_is_stored_once_and_found_by_file_id_or_alias(client, tmp_path):
    (path := tmp_path / "model.json").write_text(json.dumps(logit()))
    first = client.import_model(path)
    assert client.find_model(str(path)) == first == client.find_model(first["id"])
    assert client.register_model(first["spec"]) == first
    assert client.import_model(path, name="other")["id"] != first["id"]
    client.call("PUT", "/v1/aliases/found.by-alias", json={"model_id": first["id"]})
    assert client.find_model("found.by-alias") == first
    with pytest.raises(errors.InputError, match=r"expects the pd 0\.5"):
        client.import_model(path, tests=b'[{"application": {"age": 0}, "pd": 0.5}]')
    with pytest.raises(errors.NotFoundError, match=r"'modle\.json' is no file, and no stored"):
        client.find_model("modle.json")
    with pytest.raises(errors.InputError, match="`name` says how to read a file"):
        client.find_model(first["id"], name="other")


def test_a_job_is_run_by_name_and_its_pages_are_fetched(client, file):
    ids = {
        "portfolio_id": client.upload(file)["id"],
        "model_id": client.register_model(logit())["id"],
    }
    job = require_success(client.run("score", ids))
    assert job["result"]["rows"] == 300
    assert client.get_job(job["id"]) == job
    assert b"<html" in client.report(job["id"])
    assert b"<html" in client.dossier(ids["model_id"])
    assert client.rows(ids["portfolio_id"]).count(b"\n") == 301


def test_a_refusal_is_the_error_that_the_server_raised(client, api, file):
    with pytest.raises(errors.InputError, match="no parameter 'shet'") as caught:
        client.upload(file, shet="1")
    assert caught.value.code == "invalid_request"
    with pytest.raises(errors.InputError, match=r"absent\.csv: No such file"):
        client.find_portfolio("absent.csv")
    with (
        Client(str(api.base_url), "wrong", trust_env=False) as stranger,
        pytest.raises(errors.UnauthorizedError),
    ):
        stranger.upload(file)
    with pytest.raises(errors.InputError, match="must be like http://"):
        Client("localhost:8000", KEY)
    assert KEY not in repr(client)
