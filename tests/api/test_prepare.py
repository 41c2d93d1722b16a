import io
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from scorerisk.formats.tables.options import Limits
from scorerisk.jobs import queue
from scorerisk.jobs.execution import execute
from scorerisk.store import jobs as stored_jobs
from scorerisk.store import steps
from scorerisk.store.database import connect
from tests.support.checks import codes
from tests.support.data import data_file
from tests.support.processes import KEY, problem, run_command

ACQUISITION = (
    "loan_id,channel,seller,orig_rate,orig_upb,term,orig_date,first_pay,ltv,cltv,borrowers,dti,"
    "fico,fthb,purpose,prop,units,occ,state,zip3,mi_pct,product,co_fico,mi_type,reloc"
)
PERFORMANCE = (
    "loan_id,period,servicer,rate,upb,age,rem,adj_rem,maturity,msa,dlq,mod,zb_code,zb_date,"
    "last_paid,fc_date,disp_date,fc_cost,pres_cost,rec_cost,misc,taxes,net_sale,ce,repurch,other,"
    "nib_upb,forgive,repurch_flag,writeoff,transfer"
)
FANNIE = {"fannie_performance.txt.gz": PERFORMANCE, "fannie_acquisition.txt.gz": ACQUISITION}


def join(portfolio_id, **options):
    return {"join": {"portfolio_id": portfolio_id, "on": ["loan_id"]} | options}


def replayed(api, job):
    again = api.finished(api.created(f"/v1/jobs/{job['id']}/replay", 202)["id"])
    assert again["result"] == job["result"]
    return again["provenance"]["replay"]["differences"]


def test_from_fannie_maes_two_files_to_a_stress_result(api):
    months, loans = (
        api.upload(data_file(name).read_bytes(), columns=names) for name, names in FANNIE.items()
    )
    fill = {"column": "upb", "direction": "backward", "account": "loan_id", "time": "period"}
    prepared = api.run(
        "prepare",
        portfolio_id=months,
        steps=[join(loans), {"fill": fill}, {"fill": {"column": "upb", "from_column": "orig_upb"}}],
    )["result"]
    assert (prepared["rows"], prepared["steps"][0]["unmatched"]) == (10_000, 0)
    panel = {
        "portfolio_id": prepared["portfolio_id"],
        "outcome": {"column": "dlq", "at_least": 3},
        "panel": {
            "account": "loan_id",
            "time": "period",
            "duration": "age",
            "closed": {"column": "zb_code", "values": ["01", "03", "06", "09"]},
        },
        "as_of": "2011-12",
    }
    model = {"type": "hazard", "variables": ["fico", "ltv"], "baseline": {"type": "constant"}}
    fitted = api.run("fit", **panel, **model)["result"]
    stress = api.run(
        "stress", **panel, model_id=fitted["model_id"], exposure="upb", lgd=0.4, simulations=2000
    )["result"]

    rows, originals = (
        pd.read_csv(data_file(name), sep="|", names=names.split(","))
        for name, names in FANNIE.items()
    )
    rows = rows.merge(originals, on="loan_id", validate="many_to_one")
    rows["period"] = pd.to_datetime(rows.period, format="%m/%d/%Y")
    rows = rows.sort_values(["loan_id", "period"])
    rows["upb"] = rows.groupby("loan_id").upb.bfill().fillna(rows.orig_upb)
    rows["bad"] = (rows.dlq >= 3).astype(int)
    rows["ends"] = rows.bad | rows.zb_code.notna()
    rows = rows[(rows.groupby("loan_id").ends.cumsum() == rows.ends) & (rows.period < "2012")]
    peer = smf.logit("bad ~ fico + ltv", rows).fit(disp=0, tol=1e-12)
    assert (fitted["observations"], fitted["defaults"]) == (peer.nobs, peer.model.endog.sum())
    ours = pd.DataFrame(fitted["coefficients"])
    assert list(ours.term) == ["intercept", "fico", "ltv"]
    np.testing.assert_allclose(ours.estimate, peer.params, rtol=1e-7)
    np.testing.assert_allclose(ours.standard_error, peer.bse, rtol=1e-6)

    live = rows[(rows.period == "2011-12-01") & ~rows.ends]
    within_a_year = 1 - (1 - peer.predict(live)) ** 12
    assert stress["accounts"] == len(live)
    assert stress["expected_loss"] == pytest.approx(
        (0.4 * live.upb * within_a_year).sum(skipna=False)
    )
    assert stress["sources"]["combined"]["measures"][0]["var"] > stress["expected_loss"]


def test_a_prepared_portfolio_is_an_ordinary_one_that_says_how_it_was_made(api):
    random = np.random.default_rng(0)
    panel = pd.DataFrame({"loan_id": 10**11 + random.integers(42, size=2500), "upb": 0.25})
    panel["month"] = pd.Timestamp("2024-01-31")
    loans = pd.DataFrame({"loan_id": 10**11 + np.arange(40), "fico": [9999, *range(601, 640)]})
    sources = [
        api.upload(panel, name="months"),
        api.upload(loans.to_csv(index=False), special_codes="fico:9999"),
    ]
    job = api.run("prepare", portfolio_id=sources[0], steps=[join(sources[1])])
    path = f"/v1/portfolios/{job['result']['portfolio_id']}"
    made, expected = api.get(path).json(), panel.merge(loans, "left")
    assert made in api.get("/v1/portfolios").json()["items"]
    assert (made["name"], made["rows"]) == ("months, prepared", 2500)
    assert made["columns"][-1] == {
        "name": "fico",
        "type": "number",
        "missing": expected.fico.isna().sum(),
        "special_codes": [9999],
    }
    assert codes(made["warnings"]) == codes(job["warnings"]) == ["unmatched_rows"]
    hashes = [api.get(f"/v1/portfolios/{each}").json()["sha256"] for each in sources]
    assert [job["provenance"][f"portfolio_{each}sha256"] for each in ("", "2_")] == hashes
    assert [each["sha256"] for each in made["prepared"]["sources"]] == hashes
    assert made["prepared"]["job_id"] == job["id"]
    (entry,) = api.get(f"/v1/audit?subject={made['id']}").json()["items"]
    (submitted,) = api.get(f"/v1/audit?subject={job['id']}").json()["items"]
    assert (entry["action"], entry["caller"]) == ("portfolio.prepared", submitted["caller"])
    assert entry["detail"]["source_ids"] == sources
    assert [
        each["id"] for each in api.get(f"/v1/jobs?portfolio_id={sources[1]}").json()["items"]
    ] == [job["id"]]

    paged = api.get(f"{path}/rows?cursor=990&limit=20").json()["items"]
    assert [each["loan_id"] for each in paged] == list(panel.loan_id[990:1010])
    text = api.get(f"{path}/rows.csv").text
    assert text.splitlines()[1].startswith(f"{panel.loan_id[0]},0.25,2024-01-31,")
    for frame in (
        pd.read_csv(io.StringIO(text), parse_dates=["month"]),
        pd.read_parquet(io.BytesIO(api.get(f"{path}/rows.parquet").content)),
    ):
        pd.testing.assert_frame_equal(frame, expected, check_dtype=False)
    again = api.run("prepare", portfolio_id=sources[0], steps=made["prepared"]["steps"])
    assert again["provenance"]["prepared_sha256"] == made["sha256"]


def test_a_replay_compares_the_rows_and_stores_no_second_portfolio(api, sql):
    source, other = api.upload("x\n1\n2\n"), api.upload("x\n1\n3\n")
    job = api.run("prepare", portfolio_id=source, steps=[{"select": ["x"]}])
    made, count = job["result"]["portfolio_id"], sql("SELECT count(*) FROM portfolios")
    assert (replayed(api, job), sql("SELECT count(*) FROM portfolios")) == ([], count)
    sql(
        "UPDATE portfolio_chunks SET parquet = "
        "(SELECT parquet FROM portfolio_chunks WHERE portfolio_id = %s) WHERE portfolio_id = %s",
        other,
        made,
    )
    assert replayed(api, job) == [f"portfolios.{made}"]
    api.delete(f"/v1/portfolios/{made}")
    assert replayed(api, job) == []
    wrong = json.dumps(job["provenance"] | {"prepared_sha256": "another"})
    sql("UPDATE jobs SET provenance = %s WHERE id = %s", wrong, job["id"])
    assert replayed(api, job) == [f"portfolios.{made}"]


def test_refusals_leave_nothing_behind(api, sql):
    months, loans = api.upload("loan_id,x\n1,5\n"), api.upload("loan_id,fico\n1,600\n1,700\n")
    count = sql("SELECT count(*) FROM portfolio_chunks")

    def submit(*steps):
        return api.post("/v1/analyses/prepare", json={"portfolio_id": months, "steps": steps})

    problem(submit(join("absent")), 404, "portfolio_not_found", "absent")
    problem(submit(join("\0")), 404, "portfolio_not_found")
    problem(submit(join(loans), {"select": ["ltv"]}), 422, "column_not_found", "Step 2", "fico")
    problem(submit({"merge": {}}), 422, "invalid_request", "`steps[0].merge`")
    problem(
        submit(join(loans, on=[{"left": "x"}])),
        422,
        "invalid_request",
        "`steps[0].join.on[0].left`",
    )
    error = api.finished(submit(join(loans)).json()["id"])["error"]
    assert (error["code"], "'loan_id' = '1'" in error["detail"]) == ("key_not_unique", True)
    assert sql("SELECT count(*) FROM portfolio_chunks") == count


@pytest.mark.parametrize("fate", ["cancelled", "failed"])
def test_a_job_that_is_cancelled_or_over_a_limit_stores_no_rows(api, sql, service_database, fate):
    source, engine = api.upload("x\n1\n2\n"), connect(service_database)
    request = {"portfolio_id": source, "steps": [{"stack": {"portfolio_id": source}}], "name": None}
    count = sql("SELECT count(*) FROM portfolio_chunks")
    with engine.begin() as connection:
        job_id = stored_jobs.add(
            connection,
            kind="prepare",
            request=request,
            warnings=[],
            portfolio_ids=[source],
            provenance={},
        )
        # Far off in the queue, so that the service's own worker leaves it to us.
        queue.enqueue(connection, job_id, 0)
        connection.exec_driver_sql(
            "UPDATE procrastinate_jobs SET scheduled_at = now() + interval '1 day' "
            "WHERE args->>'job_id' = %s",
            (job_id,),
        )
        claim = steps.claim(connection, job_id, 0, 3)
    if fate == "cancelled":
        api.post(f"/v1/jobs/{job_id}/cancel")
    execute(engine, claim, 1e9, Limits(rows=3 if fate == "failed" else 4))
    engine.dispose()
    sql("DELETE FROM procrastinate_jobs WHERE args->>'job_id' = %s", job_id)
    job = api.job(job_id)
    assert (job["status"], sql("SELECT count(*) FROM portfolio_chunks")) == (fate, count)
    assert fate == "cancelled" or job["error"]["code"] == "too_many_rows"


def test_the_command_joins_two_files_into_a_third(api, tmp_path):
    (tmp_path / "months.csv").write_text("loan_id,upb\n2,90\n1,80\n")
    (tmp_path / "loans.txt").write_text("1|600\n2|700\n")
    (tmp_path / "spec.json").write_text(json.dumps({"steps": [join("loans")]}))
    run = run_command(
        *("run", "prepare", tmp_path / "months.csv", "--spec", tmp_path / "spec.json"),
        *("--other", f"loans={tmp_path / 'loans.txt'}", "--output", tmp_path / "both.csv"),
        *("--other-option", "loans.columns=loan_id,fico", "--url", api.base_url),
        key=KEY,
    )
    assert run.returncode == 0, run.stderr
    assert "1. Matched 2 of 2 rows" in run.stdout
    assert pd.read_csv(tmp_path / "both.csv").to_numpy().tolist() == [[2, 90, 700], [1, 80, 600]]
