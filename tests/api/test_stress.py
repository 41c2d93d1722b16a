import pytest

from scorerisk.analyses import back_test, stress
from scorerisk.book import samples
from scorerisk.formats.models.hazard import HazardSpec
from tests.support import data
from tests.support.checks import analyse, eventually
from tests.support.processes import problem

SPEC = {
    "type": "hazard",
    "intercept": -6,
    "coefficients": {"drawn": 4.2},
    "covariance": {"terms": ["intercept", "drawn"], "matrix": [[0.01, 0], [0, 0.001]]},
}
CARDS = {
    "outcome": {"column": "default"},
    "panel": samples.CARD_PANEL,
    "behavioural": samples.CARD_BEHAVIOUR,
}


def test_dcr_as_it_stands_with_every_process(api):
    common = data.DCR | {"portfolio_id": api.upload(data.data_file("dcr.csv.gz").read_bytes())}
    model_id = api.run("fit", **common, type="hazard", variables=data.DCR_VARIABLES)["result"][
        "model_id"
    ]
    common |= {
        "model_id": model_id,
        "behavioural": ["LTV_time", "interest_rate_time"],
        "segment": "state_orig_time",
        "simulations": 2000,
    }
    compared = api.run("stress", **common, compare_processes=True)["result"]["processes"]
    for process in ("random_walk", "ar", "var"):
        result = api.run("stress", **common, process=process)["result"]
        assert (
            result["accounts"]
            == sum(each["accounts"] for each in result["segments"].values())
            == 1320
        )
        for source in ("behavioural", "combined"):
            assert result["sources"][source] == compared[process][source]
            assert result["sources"][source]["measures"][0]["es_ratio"] > 1


def test_a_sharded_job_loses_one_shard_with_a_process_and_equals_a_plain_run(api, service, sql):
    cards, options = (
        samples.generated_cards(2200, 12),
        CARDS | {"simulations": 40_000, "model_id": api.register(SPEC)},
    )
    job_id = api.submit("stress", portfolio_id=api.upload(cards), **options)
    steps = "SELECT count(*) FROM job_steps WHERE job_id = %s AND "
    eventually(lambda: sql(steps + "number > 1 AND claimed", job_id), 120)
    service.children()[0].kill()
    eventually(lambda: sql(steps + "lost_attempts = 1", job_id))
    assert sql(steps + "attempt > 1", job_id) == 1
    job = api.finished(job_id)
    assert sql("SELECT shards FROM jobs WHERE id = %s", job_id) >= 3
    plain, context = analyse(stress, cards, HazardSpec(**SPEC), **options)
    assert job["result"] == plain.model_dump(mode="json")
    assert job["warnings"] == [vars(each) for each in context.warnings]
    assert sql(steps + "true", job_id) == 0


def test_a_scenario_that_outlasts_the_horizon_is_not_cut_in_silence(api):
    given = {"portfolio_id": api.upload(samples.generated_cards(100, 12)), "simulations": 400}
    given |= {"model_id": api.register(SPEC), "outcome": "default", "panel": samples.CARD_PANEL}
    scenarios = {"severe": {"drawn": [0.5] * 13}, "mild": {"drawn": [0.4] * 9}}
    job = api.run("stress", **given, scenarios=scenarios, horizon=9)
    (cut,) = (warning for warning in job["warnings"] if warning["code"] == "scenario_cut")
    assert "'severe' has 13 periods, but `horizon` is 9" in cut["detail"]
    assert "has 13 periods, but the horizon is 9" in api.get(f"/v1/jobs/{job['id']}/report").text


@pytest.mark.parametrize(
    ("change", "code", "fragment"),
    [
        (
            {"scenarios": {"bad": {"unemployment": [9, 9]}}},
            "invalid_request",
            "shorter than the `horizon`",
        ),
        ({"simulations": 100}, "invalid_request", "too few for the level 0.995"),
        ({"behavioural": ["drwn"]}, "column_not_found", "'drawn'"),
        ({"panel": {"account": "id", "time": "month"}}, "column_not_found", "`panel.account`"),
    ],
)
def test_bad_requests_are_refused_at_once(api, change, code, fragment):
    ids = {
        "portfolio_id": api.upload(samples.generated_cards(20, 5)),
        "model_id": api.register(SPEC),
    }
    problem(api.post("/v1/analyses/stress", json=CARDS | ids | change), 422, code, fragment)


def test_model_types_are_not_mixed_up(api):
    logit = api.register({"type": "logit", "intercept": 0, "coefficients": {}})
    request = CARDS | {
        "portfolio_id": api.upload(samples.generated_cards(20, 5)),
        "model_id": logit,
    }
    problem(api.post("/v1/analyses/stress", json=request), 422, "wrong_model_type")
    problem(
        api.post(f"/v1/models/{api.register(SPEC)}/score", json={"applications": [{}]}),
        422,
        "wrong_model_type",
    )
    broken = SPEC | {"covariance": SPEC["covariance"] | {"matrix": [[0.01, 1], [1, 0.001]]}}
    problem(
        api.post("/v1/models", json=broken), 422, "invalid_request", "not positive semi-definite"
    )


def test_rounds_of_shards_on_the_queue_equal_a_plain_run(api, sql):
    cards = samples.generated_cards(9_000, 8)
    options = CARDS | {"method": "full", "precision": 0.005, "horizon": 12}
    options |= {"model_id": api.register(SPEC), "behavioural": ["drawn"]}
    job = api.run("stress", portfolio_id=api.upload(cards), **options)
    assert sql("SELECT shards FROM jobs WHERE id = %s", job["id"]) > 1
    plain, context = analyse(stress, cards, HazardSpec(**SPEC), **options)
    assert job["result"] == plain.model_dump(mode="json")
    assert job["warnings"] == [vars(each) for each in context.warnings]
    assert plain.precision <= 0.005
    assert plain.simulations > 1_024  # which the first round has


def test_a_back_test_is_one_sharded_job_that_equals_a_plain_run(api, sql):
    cards = samples.generated_cards(800, 16)
    options = CARDS | {"fit": {"variables": ["drawn"]}, "behavioural": ["drawn"], "horizon": 3}
    options |= {"dates": [10, 11, 13], "precision": 0.05}
    job = api.run("back-test", portfolio_id=api.upload(cards), **options)
    assert sql("SELECT shards FROM jobs WHERE id = %s", job["id"]) == 3
    assert job["request"]["method"] == "full"
    assert job["result"] == analyse(back_test, cards, **options)[0].model_dump(mode="json")
    request = job["request"] | {"as_of": 10}
    problem(api.post("/v1/analyses/back-test", json=request), 422, "invalid_request", "`dates`")


@pytest.mark.parametrize(("simulations", "is_sharded"), [(400, False), (40_000, True)])
def test_a_stress_that_fits_its_hazard_equals_a_fit_and_then_a_stress(
    api, sql, simulations, is_sharded
):
    cards = samples.generated_cards(700, 14)
    shared = {"portfolio_id": api.upload(cards), "outcome": "default", "as_of": 11, "seed": 3}
    shared["panel"] = samples.CARD_PANEL
    fit = {"variables": ["drawn", "repayment"], "lags": {"repayment": 1}, "name": "Cards"}
    forecast = shared | {"behavioural": ["drawn"], "simulations": simulations}
    first = api.run("fit", **shared, **fit, type="hazard", cross_validate=False)
    second = api.run("stress", **forecast, model_id=first["result"]["model_id"])

    job = api.run("stress", **forecast, fit=fit)
    assert (sql("SELECT shards FROM jobs WHERE id = %s", job["id"]) > 1) == is_sharded
    model_id = job["result"]["model_id"]
    made = {"model_id": model_id}
    assert job["result"] == second["result"] | made | {"fit": first["result"] | made}
    assert job["provenance"] == second["provenance"]
    assert api.get(f"/v1/jobs?model_id={model_id}").json()["items"][0]["id"] == job["id"]
    assert job["warnings"] == first["warnings"] + second["warnings"]
    model = api.get(f"/v1/models/{model_id}").json()
    assert (model["sha256"], model["name"]) == (second["provenance"]["model_sha256"], "Cards")

    again = api.finished(api.post(f"/v1/jobs/{job['id']}/replay").json()["id"])
    assert again["provenance"]["replay"] == {"of": job["id"], "same": True, "differences": []}
    made = "SELECT count(*) FROM models WHERE job_id IN (%s, %s)"
    assert sql(made, job["id"], again["id"]) == 1


def test_a_stress_needs_one_hazard_and_checks_its_fit_at_once(api):
    body = CARDS | {"portfolio_id": api.upload(samples.generated_cards(100, 12))}

    def answer(**fields):
        return api.post("/v1/analyses/stress", json=body | fields)

    problem(answer(), 422, "invalid_request", "`model_id` is required", "`fit`")
    problem(answer(fit={}, model_id=api.register(SPEC)), 422, "invalid_request", "not both")
    problem(answer(fit={"variables": ["drawm"]}), 422, "column_not_found", "'drawm'")
