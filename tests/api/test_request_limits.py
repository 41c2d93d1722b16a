"""What is too large is refused or cut short before the work, and holds up no check."""

import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from pydantic import ValidationError

from benchmarks.support.scorecards import CARD, POLICY
from scorerisk.api.models import ScoreRequest
from scorerisk.formats.models.specs import SPECS
from tests.support import heavy
from tests.support.checks import eventually
from tests.support.processes import KEY, Api, is_alive, problem, serve

CHECK = {"application": {"age": 25, "employment": 1, "dependents": 1, "repayment": 30_000}}
WAITING_FOR_A_LOCK = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event_type = 'Lock'
"""


@pytest.fixture(scope="module")
def own(new_database, tmp_path_factory):
    """A service with a temporary folder of its own, and a model to check against."""
    database, folder = new_database(), tmp_path_factory.mktemp("scratch")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(folder))
        patch.setenv("PGPASSWORD", "hunter2")
        patch.setenv("BANK_SECRET", "hunter2")
        service = serve(database, workers=0, max_page_bytes=1 << 20, max_list_seconds=3)
    with service, Api(service.url()) as api:
        model = f"/v1/models/{api.register(CARD)}"
        assert api.put(f"{model}/stability-policy", json=POLICY).is_success
        yield api, model, service, database, folder


def test_a_wrong_list_or_mapping_stops_at_its_first_fault():
    spec = heavy.spec_with(0) | {"coefficients": {"x": dict.fromkeys(map(str, range(1_000)), "a")}}
    for validate, document in (
        (ScoreRequest.model_validate, heavy.LISTS),
        (SPECS.validate_python, spec),
    ):
        with pytest.raises(ValidationError) as caught:
            validate(document)
        assert caught.value.error_count() <= 4


def test_bodies_past_their_bounds_are_refused_by_name(own):
    api, model, *_ = own
    problem(
        api.post(f"{model}/score", json=heavy.LISTS),
        422,
        "invalid_request",
        "`applications[0].age`",
    )
    problem(
        api.post(f"{model}/check", json=heavy.PADDED_CHECK),
        413,
        "body_too_large",
        "MAX_CHECK_BYTES",
    )
    huge = json.dumps(heavy.spec_with(100_001))
    for path in ("/v1/models", "/v1/models/import"):
        problem(api.post(path, content=huge), 413, "body_too_large", "MAX_JSON_MEMBERS")
    empty = b'{"applications": [%s{}]}' % (b"{}," * 1_000_000)
    problem(api.post(f"{model}/score", content=empty), 413, "body_too_large", "objects and lists")
    wide = api.register(heavy.spec_with(0) | {"coefficients": {f"x{at}": 1 for at in range(2_000)}})
    answer = api.post(f"/v1/models/{wide}/score", json={"applications": [{}] * 10_001})
    problem(answer, 413, "batch_too_large", "MAX_BATCH_VALUES")


def test_what_users_really_send_still_passes(own):
    api, model, *_ = own
    postcodes = heavy.spec_with(42_000)
    postcodes["coefficients"]["age"] = -0.01
    body = {"application": {"age": 30, "code": "L7", "notes": "x" * 500_000}, "radii": {"age": 2}}
    assert api.created(f"/v1/models/{api.register(postcodes)}/check", 200, json=body)["pd"] < 0.1
    many = [CHECK["application"]] * 5_001 + [{"age": "old"}]
    problem(
        api.post(f"{model}/score", json={"applications": many}),
        422,
        "not_a_number",
        "applications[5001]",
    )
    assert (
        len(api.created(f"{model}/score", 200, json={"applications": many[:-1]})["items"]) == 5_001
    )


def pages(api, path, **query):
    while True:
        page = api.get(path, params=query).json()
        yield page["items"]
        if (cursor := page["next"]) is None:
            return
        query["cursor"] = cursor


def test_large_pages_are_shorter_and_together_hold_everything(own):
    api, model, *_ = own
    found = list(
        pages(api, f"/v1/portfolios/{api.upload(heavy.wide_table(150))}/rows", limit=10_000)
    )
    assert len(found) == 3
    assert [row["x0"] for page in found for row in page] == [at / 2 for at in range(150)]
    body = {"application": CHECK["application"] | {"notes": "x" * 400_000}, "reference": "long"}
    ids = [api.created(f"{model}/check", 200, json=body)["id"] for _ in range(5)]
    found = list(pages(api, "/v1/checks", reference="long"))
    assert [[each["id"] for each in page] for page in found] == [ids[:1:-1], ids[1::-1]]


def test_every_filter_of_checks_pages_through_what_it_should(own):
    api, model, _, database, _ = own
    api.created(f"{model}/check", 200, json=CHECK)
    with psycopg.connect(database, autocommit=True) as connection:
        connection.execute("DELETE FROM checks WHERE length(application::text) > 1000")
        heavy.copy_checks(database, 200)
        (position,) = connection.execute(
            "SELECT position FROM checks WHERE reference = 'A-4'"
        ).fetchone()

    def numbers(**query):
        found = pages(api, "/v1/checks", limit=7, **{"until": "2021-01-01T00:00:00Z"} | query)
        return [int(each["reference"][2:]) for page in found for each in page]

    assert numbers() == list(range(200, 0, -1))
    assert numbers(unstable=True) == list(range(59, 0, -1))
    assert numbers(unstable=False, model_id="an-early-model") == list(range(99, 59, -1))
    assert numbers(since="2020-01-01T01:00:00Z", until="2020-01-01T01:10:00Z") == list(
        range(69, 59, -1)
    )
    assert numbers(cursor=position) == [3, 2, 1], "the cursor of an earlier release"
    problem(api.get("/v1/checks?cursor=1.x"), 422, "invalid_cursor")


def test_a_small_file_cannot_take_much_memory_or_learn_a_secret(own):
    api, _, service, *_ = own
    endless = heavy.endless_parquet()
    assert len(endless) < 400
    problem(api.post("/v1/portfolios", content=endless), 413, "too_many_rows")
    (reader,) = (each for each in service.descendants() if "tables.process" in str(each.cmdline()))
    assert "hunter2" not in reader.environ().values()
    problem(api.post("/v1/portfolios", content=heavy.swelling_parquet()), 413, "read_too_large")
    assert api.upload({"x": [1.0]})


def sent(api, head):
    link = socket.create_connection(("127.0.0.1", api.base_url.port))
    link.sendall(f"{head}\r\nHost: localhost\r\nAuthorization: Bearer {KEY}\r\n\r\n".encode())
    return link


def test_stuck_lists_hold_up_no_check_and_end_when_their_clients_leave(own):
    api, model, _, database, _ = own
    key = api.created("/v1/keys", json={"name": "new", "scopes": ["check"]})["key"]
    with psycopg.connect(database) as holder, psycopg.connect(database, autocommit=True) as watcher:

        def stuck():
            return watcher.execute(WAITING_FOR_A_LOCK).fetchone()[0]

        holder.execute("LOCK audit, portfolio_chunks")
        problem(api.get("/v1/audit"), 503, "list_too_slow", "MAX_LIST_SECONDS")
        portfolio = api.get("/v1/portfolios").json()["items"] or pytest.fail("none is stored")
        links = [
            sent(api, f"GET /v1/portfolios/{portfolio[0]['id']}/rows HTTP/1.1") for _ in range(45)
        ]
        eventually(lambda: stuck() == 20)
        assert api.get("/readyz").is_success
        for body in (
            CHECK,
            CHECK | {"application": CHECK["application"] | {"notes": "x" * 99_999}},
        ):
            api.created(
                f"{model}/check", 200, json=body, headers={"Authorization": f"Bearer {key}"}
            )
        for link in links:
            link.close()
        eventually(lambda: stuck() == 0)
        assert api.get("/v1/jobs").is_success
        assert stuck() == 0


def test_checks_go_on_while_the_other_processes_are_stopped_or_dead(own):
    api, model, service, *_ = own
    lanes = service.lanes()
    with ThreadPoolExecutor(1) as pool:
        for lane in lanes:
            lane.send_signal(signal.SIGSTOP)
        waiting = pool.submit(api.get, "/v1/jobs")
        api.created(f"{model}/check", 200, json=CHECK, headers={"Idempotency-Key": "stopped"})
        assert api.get("/readyz").is_success
        assert not waiting.done()
        for lane in lanes:
            lane.kill()
        assert waiting.result().is_success, "its successor answers what it had not begun"
    assert api.post(f"{model}/score", json={"applications": [CHECK["application"]]}).is_success


def test_a_kill_during_an_upload_leaves_no_file_and_no_process(own):
    """It ends the service, and so comes last."""
    api, _, service, _, folder = own
    content = b"name,x\n" + b"Smith,1.5\n" * 3_000_000
    with sent(api, f"POST /v1/portfolios HTTP/1.1\r\nContent-Length: {len(content)}") as link:
        link.sendall(content)
        eventually(lambda: any(folder.iterdir()))
        family = service.descendants()
        service.popen.kill()
        eventually(lambda: not any(map(is_alive, family)))
    assert list(folder.iterdir()) == []
