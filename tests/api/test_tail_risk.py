import io

import numpy as np
import pandas as pd
import pytest

from scorerisk.cli.demo import GERMAN_COLUMNS
from tests.support import data
from tests.support.processes import problem


def test_german_credit_by_inline_fit_and_by_stored_model(api):
    portfolio_id = api.upload(data.data_file("german.data").read_bytes(), columns=GERMAN_COLUMNS)
    common = {"portfolio_id": portfolio_id, "outcome": data.GERMAN_OUTCOME}
    selection = {"selection": {"method": "backward", "alpha": 0.05}}
    fitted = api.run("fit", **common, type="logit", **selection)["result"]
    assert fitted["variables"] == data.GERMAN_SELECTED
    for source in ({"fit": {"type": "logit", **selection}}, {"model_id": fitted["model_id"]}):
        job = api.run("tail-risk", **common, **source, exposure="credit_amount", threshold=60_000)
        measure = job["result"]["measures"][1]
        assert (measure["var"], measure["es"]) == pytest.approx((255_527, 288_432), abs=0.5)
    assert (job["progress"], job["request"]["bad_accept_cost"], job["request"]["seed"]) == (
        1,
        0.45,
        0,
    )
    assert job["created_at"] < job["started_at"] < job["finished_at"]
    assert set(job["provenance"]) == {"portfolio_sha256", "model_sha256", "versions"}

    tables = f"/v1/jobs/{job['id']}/tables"
    assert {"name": "cutoffs", "rows": 1001} in api.get(tables).json()["items"]
    cutoffs = pd.read_csv(io.StringIO(api.get(f"{tables}/cutoffs.csv").text))
    assert (len(cutoffs), cutoffs.accepted_bads.iloc[-1]) == (1001, 300)
    problem(api.get(f"{tables}/other.csv"), 404, "table_not_found", "'cutoffs'")


def test_danish_losses(api):
    portfolio_id = api.upload(data.data_file("danish.csv").read_bytes())
    job = api.run(
        "tail-risk", portfolio_id=portfolio_id, losses="loss", threshold=10, levels=[0.99]
    )
    (measure,) = job["result"]["measures"]
    assert [measure["var"], *measure["var_interval"]] == pytest.approx(
        [27.290, 23.277, 33.210], abs=1e-3
    )
    assert [measure["es"], *measure["es_interval"]] == pytest.approx(
        [58.240, 41.083, 154.98], abs=2e-3
    )


@pytest.fixture(scope="module")
def request_body(api):
    rows = np.arange(1500)
    columns = {
        "pd": (rows + 1) / 1501,
        "bad": rows % 3 // 2,
        "coded": 1 + rows % 2,
        "never": rows * 0,
        "amount": 1 + rows % 7,
        "early": np.where(rows == 4, -2, 0.5),
        "late": np.where(rows == 1400, -2, 0.5),
    }
    return {
        "portfolio_id": api.upload(columns),
        "outcome": {"column": "bad"},
        "exposure": "amount",
        "pd": "pd",
    }


@pytest.mark.parametrize(
    ("change", "status", "code", "fragment"),
    [
        ({"exposure": "amont"}, 422, "column_not_found", "'amont'"),
        ({"pd": "early"}, 422, "value_out_of_range", "row 5 is -2"),
        ({"pd": "amount"}, 422, "value_out_of_range", "above 1"),
        ({"outcome": {"column": "coded"}}, 422, "outcome_values_required", "'1', '2'"),
        ({"pd": None, "fit": {"variables": ["nope"]}}, 422, "column_not_found", "`variables`"),
        ({"levels": [99]}, 422, "invalid_request", "`levels[0]`"),
        ({"bad_accept_cost": 45}, 422, "invalid_request", "0.45, not 45"),
        ({"threshold": "high"}, 422, "invalid_request", "`threshold`"),
        ({"portfolio_id": "x"}, 404, "portfolio_not_found", "'x'"),
        ({"pd": None, "model_id": "x"}, 404, "model_not_found", "'x'"),
    ],
)
def test_what_can_be_known_is_refused_at_submission(
    api, sql, request_body, change, status, code, fragment
):
    before = sql("SELECT count(*) FROM jobs")
    problem(api.post("/v1/analyses/tail-risk", json=request_body | change), status, code, fragment)
    assert sql("SELECT count(*) FROM jobs") == before


@pytest.mark.parametrize(
    ("change", "code", "fragment"),
    [
        ({"pd": "late"}, "value_out_of_range", "row 1401 is -2"),
        ({"outcome": {"column": "never"}}, "one_class", "'never'"),
        (
            {"threshold": 1e9, "pd": None, "fit": {"variables": ["pd"]}},
            "threshold_above_losses",
            "`threshold`",
        ),
    ],
)
def test_a_failed_job_names_its_cause_and_stores_nothing(
    api, sql, request_body, change, code, fragment
):
    job = api.finished(api.submit("tail-risk", **request_body | change))
    assert (job["status"], job["result"], job["error"]["code"]) == ("failed", None, code)
    assert fragment in job["error"]["detail"]
    for table in ("models", "job_tables", "job_steps"):
        assert sql(f"SELECT count(*) FROM {table} WHERE job_id = %s", job["id"]) == 0


def test_a_lasting_database_refusal_fails_the_job(api, sql, request_body):
    sql("""
        CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS
            $$ BEGIN RAISE disk_full USING MESSAGE = 'no room'; END $$;
        CREATE TRIGGER full_disk BEFORE INSERT ON job_tables EXECUTE FUNCTION full_disk()
    """)
    try:
        job = api.finished(api.submit("tail-risk", **request_body))
    finally:
        sql("DROP FUNCTION full_disk CASCADE")
    assert job["error"] == {
        "code": "database_refused",
        "detail": "The database refused the job: no room",
        "template": "The database refused the job: {cause}",
        "plain_template": None,
        "values": {"cause": "no room"},
    }
