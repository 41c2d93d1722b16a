"""Running any kind by name, from the JSON of its request."""

import pickle

import pandas as pd
import pytest

import scorerisk
from scorerisk.book import samples
from scorerisk.library.local import InProcess
from scorerisk.library.task import JobFailedError

LOGIT = {"type": "logit", "intercept": -2, "coefficients": {"x": 0.25}}
FRAME = pd.DataFrame({"x": [1, 2, 3]})


@pytest.fixture(params=["in process", "on a server"])
def runner(request):
    return InProcess() if request.param == "in process" else request.getfixturevalue("client")


def test_things_stand_where_the_request_has_ids(runner):
    data, more = runner.read(FRAME), runner.read(FRAME + 10)
    steps = [{"stack": {"portfolio_id": other, "source_column": None}} for other in (more, data)]
    prepared = runner.analyse("prepare", {"portfolio_id": data, "steps": steps})
    assert prepared.data.to_pandas().x.tolist() == [1, 2, 3, 11, 12, 13, 1, 2, 3]
    assert set(prepared.job["provenance"]) - {"versions", "prepared_sha256"} == {
        "portfolio_sha256",
        "portfolio_2_sha256",
    }
    request = {"portfolio_id": prepared.data, "model_id": scorerisk.model(LOGIT)}
    scored = runner.analyse("score", request, {"model": "card.json"})
    assert scored.scored == 9
    assert "card.json" in scored.summary()


def test_a_refusal_has_no_job_and_a_failure_has_one(runner):
    data = runner.read(pd.DataFrame({"id": [1, 1, 2], "time": [1, 2, 1], "bad": [0, 1, 0], "x": 1}))
    request = {"portfolio_id": data, "outcome": "bad", "panel": {"account": "id", "time": "time"}}
    with pytest.raises(scorerisk.InputError, match="`model_id` is required") as refusal:
        runner.analyse("stress", request)
    assert not isinstance(refusal.value, JobFailedError)
    with pytest.raises(JobFailedError) as failure:
        runner.analyse("back-test", request)
    job = pickle.loads(pickle.dumps(failure.value)).job
    assert (job["status"], job["result"]) == ("failed", None)
    assert job["error"]["code"] == failure.value.code == "no_dates_to_test"


def test_only_a_client_takes_ids(client):
    request = {"portfolio_id": client.read(FRAME).id, "model_id": scorerisk.model(LOGIT)}
    assert client.analyse("score", request).scored == 3
    with pytest.raises(scorerisk.InputError, match="`portfolio_id` takes data here"):
        InProcess().analyse("score", request)


def test_in_process_the_kind_must_be_known_and_the_work_within_its_limit():
    with pytest.raises(scorerisk.InputError, match="'tail-risk'") as unknown:
        InProcess().analyse("tailrisk", {})
    assert unknown.value.code == "unknown_kind"
    with pytest.raises(scorerisk.InputError) as refusal:
        InProcess(max_work=10).review(scorerisk.example_loans(200), outcome="default")
    assert refusal.value.code == "too_much_work"


def test_python_fits_a_hazard_and_stresses_it_in_one_call(runner):
    cards = samples.generated_cards(400, 14).to_pandas()
    shared = {"outcome": "default", "panel": samples.CARD_PANEL, "as_of": 11}
    forecast = shared | {"behavioural": ["drawn"], "simulations": 400}
    fit = {"variables": ["drawn"], "name": "Cards"}
    hazard = scorerisk.fit(cards, **shared, **fit, type="hazard").model
    result = runner.stress(cards, **forecast, fit=fit)
    assert result.only_model() == hazard
    assert (
        result.to_dict()["sources"]
        == scorerisk.stress(cards, hazard, **forecast).to_dict()["sources"]
    )
