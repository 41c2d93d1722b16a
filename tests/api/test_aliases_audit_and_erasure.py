import psycopg
import pytest

from scorerisk.analyses.registry import ANALYSES
from scorerisk.settings import Settings
from scorerisk.store import erasure
from scorerisk.store.database import connect
from tests.support import snapshots
from tests.support.processes import problem

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}
CHECK = {"application": {"x": 1}, "radii": {"x": 1}}


def trail(api, subject):
    return [each["action"] for each in api.get(f"/v1/audit?subject={subject}").json()["items"]][
        ::-1
    ]


def replayed(api, job_id):
    job = api.finished(api.created(f"/v1/jobs/{job_id}/replay", 202)["id"])
    assert job["status"] == "succeeded", job["error"]
    return job["provenance"]["replay"]


def test_an_alias_works_as_an_id_and_keeps_its_history(api):
    first, second = api.register(MODEL), api.register(MODEL | {"intercept": 0})
    alias = f"retail-{first[:8]}"  # so that no other test can have used it
    portfolio_id = api.upload("x\n1\n2\n")
    for model_id in (first, first, second):
        assert (
            api.put(f"/v1/aliases/{alias}", json={"model_id": model_id}).json()["model_id"]
            == model_id
        )
        assert api.get(f"/v1/models/{alias}").json()["id"] == model_id
        assert api.created(f"/v1/models/{alias}/check", 200, json=CHECK)["model_id"] == model_id
        job = api.run("score", portfolio_id=portfolio_id, model_id=alias)
        assert job["request"]["model_id"] == model_id
    history = api.get(f"/v1/aliases/{alias}/history").json()["items"]
    assert [each["model_id"] for each in history] == [second, first]
    current = api.get("/v1/aliases").json()["items"]  # other tests share the service
    assert [each for each in current if each["alias"] == alias] == history[:1]
    assert len(api.get(f"/v1/checks?model_id={alias}").json()["items"]) == 1
    assert trail(api, first) == ["model.registered", "model.promoted"]
    problem(api.put(f"/v1/aliases/{first}", json={"model_id": second}), 422, "invalid_request")
    problem(api.put("/v1/aliases/other", json={"model_id": "none"}), 404, "model_not_found")
    problem(api.get("/v1/aliases/other"), 404, "alias_not_found")


def test_the_trail_has_each_action_once_and_cannot_be_changed(api, sql):
    for _ in range(2):
        made = api.created("/v1/portfolios", content="x\n7\n", headers={"Idempotency-Key": "trail"})
    api.delete(f"/v1/portfolios/{made['id']}")
    assert trail(api, made["id"]) == ["portfolio.uploaded", "portfolio.deleted"]
    for change in ("DELETE FROM audit", "UPDATE audit SET caller = ''", "TRUNCATE audit"):
        with pytest.raises(psycopg.errors.RaiseException, match="append-only"):
            sql(change)


def test_every_kind_of_job_and_a_check_replay_the_same_and_tampering_shows(api, sql):
    jobs, check = snapshots.populate(api)
    assert {job["kind"] for job in jobs} == set(ANALYSES)
    models = sql("SELECT count(*) FROM models")
    for job in jobs:
        assert replayed(api, job["id"]) == {"of": job["id"], "same": True, "differences": []}
    assert sql("SELECT count(*) FROM models") == models
    assert api.created(f"/v1/checks/{check['id']}/replay", 200)["same"]

    sql("UPDATE checks SET answer = answer::jsonb || '{\"pd\": 0.5}' WHERE id = %s", check["id"])
    assert api.created(f"/v1/checks/{check['id']}/replay", 200)["differences"] == ["pd"]
    fit, score = jobs[1]["id"], next(job["id"] for job in jobs if job["kind"] == "score")
    sql("UPDATE jobs SET result = result::jsonb || '{\"auc\": 0.5}' WHERE id = %s", fit)
    assert replayed(api, fit)["differences"] == ["result.auc"]
    other = f'"{jobs[0]["result"]["model_id"]}"'
    sql(
        "UPDATE jobs SET request = jsonb_set(request::jsonb, '{model_id}', %s) WHERE id = %s",
        other,
        score,
    )
    assert "tables.scores" in replayed(api, score)["differences"]


@pytest.mark.parametrize("deleted_first", [False, True])
def test_erasing_a_portfolio_takes_its_jobs(api, sql, deleted_first):
    portfolio_id = api.upload("x\n1\n2\n")
    job_id = api.run("score", portfolio_id=portfolio_id, model_id=api.register(MODEL))["id"]
    if deleted_first:
        api.delete(f"/v1/portfolios/{portfolio_id}")
        problem(api.post(f"/v1/jobs/{job_id}/replay"), 404, "portfolio_not_found")
    assert api.delete(f"/v1/portfolios/{portfolio_id}?erase=true").status_code == 204
    assert sql("SELECT count(*) FROM job_tables WHERE job_id = %s", job_id) == 0
    assert sql("SELECT count(*) FROM portfolio_chunks WHERE portfolio_id = %s", portfolio_id) == 0
    assert (trail(api, portfolio_id)[-1], trail(api, job_id)) == (
        "portfolio.erased",
        ["job.submitted"],
    )


def test_erasing_an_applicant_leaves_the_others_and_no_name(api):
    path = f"/v1/models/{api.register(MODEL)}/check"
    ids = [
        api.created(path, 200, json=CHECK | {"reference": each})["id"]
        for each in ("Doe", "Doe", "Roe")
    ]
    assert api.delete("/v1/checks?reference=Doe").json() == {"count": 2}
    assert [api.get(f"/v1/checks/{each}").status_code for each in ids] == [404, 404, 200]
    entry = api.get("/v1/audit?action=checks.erased")
    assert sorted(entry.json()["items"][0]["detail"]["check_ids"]) == sorted(ids[:2])
    assert "Doe" not in entry.text
    problem(api.delete("/v1/checks"), 422, "invalid_request", "`reference`")


def test_retention_removes_only_what_is_old_and_not_needed(api, sql, service_database):
    model_id = api.register(MODEL)
    old, new = (
        api.created(f"/v1/models/{model_id}/check", 200, json=CHECK)["id"] for _ in range(2)
    )
    unused, needed = api.upload("x\n1\n"), api.upload("x\n2\n")
    done, waiting = (
        api.run("score", portfolio_id=each, model_id=model_id)["id"] for each in (unused, needed)
    )
    sql("UPDATE checks SET created_at = '2020-01-01' WHERE id = %s", old)
    sql("UPDATE portfolios SET created_at = '2020-01-01' WHERE id IN (%s, %s)", unused, needed)
    sql("UPDATE jobs SET finished_at = '2020-01-01' WHERE id = %s", done)
    sql("UPDATE jobs SET finished_at = NULL WHERE id = %s", waiting)
    engine = connect(service_database)
    with engine.begin() as connection:
        assert not erasure.expire(connection, Settings())
        assert erasure.expire(
            connection, Settings(keep_checks_days=9, keep_jobs_days=9, keep_portfolios_days=9)
        )
    engine.dispose()
    for kind, gone, kept in (
        ("checks", old, new),
        ("jobs", done, waiting),
        ("portfolios", unused, needed),
    ):
        assert [api.get(f"/v1/{kind}/{each}").status_code for each in (gone, kept)] == [404, 200]
        assert api.get(f"/v1/audit?action={kind}.expired").json()["items"][0]["detail"]["ids"] == [
            gone
        ]
