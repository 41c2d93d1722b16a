"""A value means the same alone, in any file and in an application."""

import io
import random

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from tests.support import data
from tests.support.processes import problem


def warnings_of(record):
    return {each["code"]: each["detail"] for each in record["warnings"]}


def uploaded(api, content, **params):
    return api.created("/v1/portfolios", content=content, params=params)


def scored(api, model_id, content):
    job = api.run("score", portfolio_id=api.upload(content), model_id=model_id)
    table = api.get(f"/v1/jobs/{job['id']}/tables/scores.csv").text
    return pd.read_csv(io.StringIO(table))["pd"].tolist()


def pds_of(api, model_id, name, values):
    body = {"applications": [{name: each} for each in values]}
    return [
        each["pd"] for each in api.created(f"/v1/models/{model_id}/score", 200, json=body)["items"]
    ]


def fitted(api, content, upload=None, **options):
    portfolio_id = api.upload(content, **upload or {})
    return api.run("fit", portfolio_id=portfolio_id, outcome={"column": "y"}, **options)


@pytest.mark.parametrize(
    ("level", "twin", "options"),
    [("None", "", {}), ("1.10", "1.1", {}), ("1.10", "1.1", {"categorical": ["x"]})],
)
def test_a_row_has_one_pd_alone_and_among_others(api, level, twin, options):
    bads = {level: 1, twin: 8, "7" if options else "own": 5}
    rows = [f"{name},{int(at < count)}\n" for name, count in bads.items() for at in range(10)]
    model_id = fitted(api, "x,y\n" + "".join(rows), **options)["result"]["model_id"]
    assert scored(api, model_id, f"x,id\n{level},1\n") == pytest.approx([0.1])
    assert scored(api, model_id, f"x,id\n{level},1\n{twin},2\n") == pytest.approx([0.1, 0.8])
    assert pds_of(api, model_id, "x", [level, twin]) == pytest.approx([0.1, 0.8])


def test_numbers_padded_with_zeros_are_numbers_in_a_fit_and_keep_their_zeros_as_ids(api):
    draw = np.random.default_rng(0)
    months = draw.integers(0, 60, 400)
    y = (draw.random(400) < expit(-0.04 * months)).astype(int)
    frame = pd.DataFrame({"months": [f"{each:03d}" for each in months], "y": y})
    job = fitted(api, frame.to_csv(index=False))
    slope = sm.Logit(y, sm.add_constant(months)).fit(disp=0).params[1]
    assert job["result"]["coefficients"][1]["estimate"] == pytest.approx(slope)
    assert "'months'" in warnings_of(job)["text_as_numbers"]

    card = fitted(api, frame.to_csv(index=False), type="scorecard")
    assert len(set(pds_of(api, card["result"]["model_id"], "months", [12, "012", "12"]))) == 1
    rows = api.get(f"/v1/portfolios/{card['request']['portfolio_id']}/rows").json()["items"]
    assert [row["months"] for row in rows] == frame["months"][:100].tolist()

    as_text = fitted(api, frame.to_csv(index=False), {"text_columns": "months"})
    assert "`numeric`" in warnings_of(as_text)["numbers_as_levels"]
    assert len(set(pds_of(api, as_text["result"]["model_id"], "months", [12, "012"]))) == 1


@pytest.fixture(scope="module")
def bureau():
    draw = np.random.default_rng(1)
    fico = draw.normal(700, 50, 3_000).round()
    y = (draw.random(3_000) < expit(-2 - 0.02 * (fico - 700))).astype(int)
    return pd.DataFrame({"fico": np.where(draw.random(3_000) < 0.02, 9999, fico), "y": y})


def test_a_likely_code_is_named_at_upload_and_in_a_fit(api, bureau):
    content = bureau.to_csv(index=False)
    for record in (uploaded(api, content), fitted(api, content)):
        assert "9999 in 'fico'" in warnings_of(record)["likely_special_codes"]
    slope = api.register({"type": "logit", "intercept": 12, "coefficients": {"fico": -0.02}})
    job = api.run("score", portfolio_id=api.upload(content), model_id=slope)
    assert "9999 in 'fico'. The model has no rule" in warnings_of(job)["likely_special_codes"]
    assert warnings_of(fitted(api, content, special_codes={"FICO": []}, cross_validate=False)) == {}


@pytest.mark.parametrize(
    ("upload", "options"),
    [
        ({"special_codes": "FICO:9999"}, {}),
        ({"special_codes": "-1,9999"}, {}),
        ({}, {"special_codes": {"fico": [9999]}}),
        ({}, {"special_codes": [-1, 9999]}),
    ],
)
def test_a_declared_code_has_its_own_coefficient(api, bureau, upload, options):
    job = fitted(api, bureau.to_csv(index=False), upload, **options)
    coded = bureau["fico"] == 9999
    design = sm.add_constant(np.column_stack([bureau["fico"] * ~coded, coded]))
    theirs = sm.Logit(bureau["y"].to_numpy(), design).fit(disp=0)
    ours = pd.DataFrame(job["result"]["coefficients"])
    assert ours["term"].tolist() == ["intercept", "fico", "fico=9999"]
    assert ours["estimate"].tolist() == pytest.approx(theirs.params, rel=1e-6)
    assert ours["standard_error"].tolist() == pytest.approx(theirs.bse, rel=1e-5)
    assert warnings_of(job) == {}

    model_id, rows = job["result"]["model_id"], [[1, 0, 1], [1, 650, 0]]
    for value, expected in zip((9999, 650), theirs.get_prediction(rows).conf_int(), strict=True):
        body = {"application": {"fico": value}, "radii": {"fico": 10}}
        check = api.created(f"/v1/models/{model_id}/check", 200, json=body)
        assert check["pd_interval"] == pytest.approx(expected, rel=1e-5)
        assert (check["pd_range"][0] == check["pd_range"][1]) == (value == 9999)
        assert check["warnings"] == []


def test_a_declared_code_reaches_a_scorecard_and_the_fits_inside_other_jobs(api, bureau, sql):
    frame = bureau.assign(amount=1_000, accepted=np.arange(len(bureau)) % 4 > 0)
    stored = {"portfolio_id": api.upload(frame, special_codes="fico:9999,-1")}
    known, variables = stored | {"outcome": {"column": "y"}}, {"variables": ["fico"]}
    card = api.run("fit", **known, **variables, type="scorecard")["result"]
    assert {"9999", "-1"} < {each["bin"] for each in card["binning"][0]["bins"]}

    tail = api.run("tail-risk", **known, exposure="amount", fit=variables)
    assert "'fico=-1'" in warnings_of(tail)["special_code_absent"]
    model_id = tail["result"]["model"]["model_id"]
    rate = frame["y"][frame["fico"] == 9999].mean()
    assert pds_of(api, model_id, "fico", [9999]) == pytest.approx([rate])
    expression = api.get(f"/v1/models/{model_id}/export?format=sql").text
    assert sql(f"SELECT {expression} FROM (SELECT 9999 AS fico) AS loan") == pytest.approx(rate)

    accepted = {"column": "accepted", "values": [True]}
    job = api.run(
        "reject-inference",
        **known,
        **variables,
        accepted=accepted,
        methods=["accepts_only"],
        replications=20,
    )
    assert "only_among_rejects" not in warnings_of(job)
    model_id = job["result"]["methods"]["accepts_only"]["model_id"]
    rate = frame["y"][(frame["fico"] == 9999) & frame["accepted"]].mean()
    assert pds_of(api, model_id, "fico", [9999]) == pytest.approx([rate])


def test_the_codes_of_the_heloc_data(api):
    content = data.data_file("heloc.csv").read_bytes()
    frame = pd.read_csv(io.BytesIO(content))
    named = warnings_of(uploaded(api, content))["likely_special_codes"]
    for name, values in frame.drop(columns="RiskPerformance").items():
        assert f"{', '.join(map(str, sorted(set(values[values < 0]))))} in '{name}'" in named

    request = {"outcome": {"column": "RiskPerformance", "bad": ["Bad"]}}
    job = api.run("fit", portfolio_id=api.upload(content, special_codes="-7,-8,-9"), **request)
    x = frame.drop(columns="RiskPerformance")
    design = np.column_stack(
        [np.ones(len(x)), x.clip(lower=0), *(x == code for code in (-7, -8, -9))]
    )
    basis, sizes, _ = np.linalg.svd(design.astype(float), full_matrices=False)
    theirs = sm.Logit((frame["RiskPerformance"] == "Bad").to_numpy(), basis[:, sizes > 1e-6]).fit(
        disp=0
    )
    assert job["result"]["log_likelihood"] == pytest.approx(theirs.llf)


def test_codes_that_cannot_be_read_are_refused(api):
    for codes, code, fragment in (
        ("x:none", "invalid_request", "'x:none'"),
        ("z:1", "column_not_found", "'z'"),
        ("d:1", "not_a_number", "'d'"),
    ):
        response = api.post(
            "/v1/portfolios", content="x,d\n1,2024-03-01\n", params={"special_codes": codes}
        )
        problem(response, 422, code, fragment)


def test_a_repeated_header_and_a_section_line_are_skipped_and_reported(api):
    stored = uploaded(api, "a,b,y\n1,5,0\n2,3,1\n3,4,0\na,b,y\nBranch North\n4,1,1\n5,2,0\n6,7,1\n")
    assert (stored["rows"], {each["type"] for each in stored["columns"]}) == (6, {"number"})
    found = warnings_of(stored)
    assert "1 line" in found["skipped_repeated_headers"]
    assert "'Branch North'" in found["skipped_section_lines"]

    content = "city,b,y\nGraz,5,0\nLinz,3,1\nNorth\nWien,1,1\n"
    problem(
        api.post("/v1/portfolios", content=content), 422, "ragged_row", "Line 4", "`skip_lines`"
    )
    assert uploaded(api, content, skip_lines="4")["rows"] == 3


@pytest.mark.parametrize("version", [114, 118])
def test_a_stata_file_is_read(api, version):
    frame = pd.DataFrame(
        {
            "rate": np.array([0.35, np.nan], np.float32),
            "city": ["Müller", ""],
            "month": pd.to_datetime(["2024-03-01", "2024-04-01"]),
            "housing": pd.Categorical(["rent", "own"]),
            "age": np.array([31, -9], np.int8),
        }
    )
    options = {"convert_dates": {"month": "tm"}, "value_labels": {"age": {-9: "refused"}}}
    frame.to_stata(file := io.BytesIO(), write_index=False, version=version, **options)
    stored = uploaded(api, file.getvalue())
    assert stored["detected"]["format"] == "stata"
    assert "'age'" in warnings_of(stored)["value_labels_unused"]
    assert api.get(f"/v1/portfolios/{stored['id']}/rows").json()["items"] == [
        {"rate": 0.35, "city": "Müller", "month": "2024-03-01", "housing": "rent", "age": 31},
        {"rate": None, "city": None, "month": "2024-04-01", "housing": "own", "age": -9},
    ]
    cut = file.getvalue()[: -random.Random(version).randrange(150, 250)]
    problem(api.post("/v1/portfolios", content=cut), 422, "damaged_file", "Stata")


@pytest.mark.parametrize(
    "labels", [["< 1 year", "1-9 years", "10+ years"], ["01. <1", "02. 1-9", "03. 10+"]]
)
def test_a_bin_in_words_scores_a_number_and_also_its_own_label(api, labels):
    rows = "".join(
        f"employed,{label},{points}\n"
        for label, points in zip(labels, (500, 520, 560), strict=True)
    )
    scaling = {"base_score": 600, "base_odds": 50, "points_to_double": 20}
    model_id = api.created(
        "/v1/models/import", content="variable,bin,points\n" + rows, params=scaling
    )["id"]
    expected = [1 / (1 + 50 * 2 ** ((points - 600) / 20)) for points in (500, 520, 560)]
    assert pds_of(api, model_id, "employed", [0, 5, 12, *labels]) == pytest.approx(2 * expected)
    content = "id,employed\n" + "".join(f"7,{each}\n" for each in [*labels, 12])
    assert scored(api, model_id, content) == pytest.approx([*expected, expected[2]])
