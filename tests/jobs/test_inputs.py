"""What a job is given of the things that it names, on a server and in the library."""

import hashlib
from typing import Annotated

import pytest

import scorerisk
from calibration.review import World, case
from scorerisk.analyses import review
from scorerisk.analyses.base import Id
from scorerisk.analyses.loading import load
from scorerisk.analyses.references import Ref, with_values
from scorerisk.formats.schema import Shape
from scorerisk.jobs.inputs import load_to_check, load_to_run
from scorerisk.library.in_hand import InHand
from scorerisk.library.task import Task
from scorerisk.store.database import connect
from tests.support.checks import codes
from tests.support.processes import problem

LOANS, SPEC, _ = case(World(1_500, noise=0), "low", 0)
LOGIT = {"type": "logit", "intercept": -2, "coefficients": {"x": 0.25}}
MARKED, PLAIN = "x\n.A\n" + "1\n" * 20, "x\n1\n2\n"


class Benchmarking(Shape):
    """Of a kind that the loader has never heard of."""

    portfolio_id: Annotated[Id, Ref("portfolio")]
    peers_id: Annotated[Id, Ref("portfolio", "peers")]
    vendor_id: Annotated[Id, Ref("model", "vendor")] | None = None


@pytest.fixture
def connection(api, service_database):
    engine = connect(service_database, pool_size=1)
    with engine.begin() as opened:
        yield opened
    engine.dispose()


def replayed(api, job):
    return api.finished(api.created(f"/v1/jobs/{job['id']}/replay", 202)["id"])


def erase(api, portfolio_id):
    assert api.delete(f"/v1/portfolios/{portfolio_id}?erase=true").status_code == 204


def test_a_new_reference_is_loaded_alike_from_the_database_and_from_hand(api, connection, tmp_path):
    ids = {"portfolio_id": api.upload(MARKED), "peers_id": api.upload(PLAIN)}
    model_id = api.register(LOGIT)
    assert api.put("/v1/aliases/a-vendor", json={"model_id": model_id}).is_success
    request = Benchmarking(**ids, vendor_id="a-vendor")
    stored = load_to_check(connection, request)
    assert stored.pinned(request) == ids | {"vendor_id": model_id}
    assert stored.portfolio_ids == list(ids.values())
    assert stored.context.portfolios_by_role["peers"].rows == 2
    assert stored.context.models_by_role["vendor"].intercept == -2
    assert list(stored.context.others) == list(ids.values())
    assert stored.hashes["peers_sha256"] == hashlib.sha256(PLAIN.encode()).hexdigest()

    things = {"vendor_id": scorerisk.model(LOGIT)}
    for field, content in (("portfolio_id", MARKED), ("peers_id", PLAIN)):
        (tmp_path / field).write_text(content)
        things[field] = scorerisk.read(tmp_path / field)
    task = Task("benchmarking", things)
    held = load(Benchmarking(**with_values(things, task.labels)), InHand(task))
    assert held.hashes == stored.hashes
    assert list(held.hashes) == ["portfolio_sha256", "peers_sha256", "vendor_sha256"]
    assert held.context.lasting == stored.context.lasting
    assert codes(held.context.lasting) == ["missing_marks"]


def test_a_review_replays_after_the_one_before_it_was_erased(api):
    model_id = api.register(SPEC.model_dump(mode="json") | {"name": "Erased before"})
    first = api.upload(LOANS[:1_000], name="A")
    second = api.upload(LOANS[1_000:].assign(bad=LOANS.bad * (LOANS.index % 3 > 0)))
    before, later = (
        api.run("review", portfolio_id=portfolio_id, model_id=model_id, outcome="bad")
        for portfolio_id in (first, second)
    )
    changes = later["result"]["changes"]
    assert later["request"]["previous_job_id"] == changes["job_id"] == before["id"]
    assert any(change["before"] for change in changes["findings"])
    assert any(change["now"] for change in changes["findings"])

    erase(api, first)
    problem(api.get(f"/v1/jobs/{before['id']}"), 404, "job_not_found")
    again = replayed(api, later)
    assert again["provenance"]["replay"] == {"of": later["id"], "same": True, "differences": []}
    assert again["result"] == later["result"]
    problem(api.post("/v1/analyses/review", json=later["request"]), 404, "job_not_found")


def test_a_review_runs_although_the_one_before_it_went_while_it_was_queued(api, connection):
    gone = "00000000-0000-4000-8000-000000000000"
    request = review.ANALYSIS.request(
        portfolio_id=api.upload(LOANS[:200]), outcome="bad", previous_job_id=gone
    )
    context = load_to_run(connection, request)
    result = review.ANALYSIS.run(request, context)
    assert result.changes is None
    assert "previous_job_gone" in codes(context.warnings)


def test_a_failed_job_keeps_the_values_of_its_error(api):
    panel = "id,time,bad,x\n" + "".join(f"{n},{t},0,1\n" for n in range(9) for t in (1, 2, 3))
    job_id = api.submit(
        "back-test",
        portfolio_id=api.upload(panel + "9,1,1,1\n"),
        outcome="bad",
        panel={"account": "id", "time": "time"},
    )
    error = api.finished(job_id)["error"]
    assert error["code"] == "no_dates_to_test"
    assert error["values"] == {"first": "1", "last": "3", "horizon": "12 periods"}
    assert error["template"].format(**error["values"]) == error["detail"]
