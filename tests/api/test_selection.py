import numpy as np
import pandas as pd
import pytest

from tests.support import data


def test_every_method_on_amex_leaves_a_model_that_other_analyses_use(api):
    frame = pd.read_csv(data.data_file("amex_greene.csv"))
    frame["bureau"] = np.where(
        frame.CARDHLDR == 0, np.random.default_rng(0).random(len(frame)) < 0.25, np.nan
    )
    common = {
        "portfolio_id": api.upload(frame),
        "outcome": {"column": "DEFAULT"},
        "accepted": {"column": "CARDHLDR", "values": [1]},
    }
    variables = ["AGE", "INCOME", "MAJORDRG", "MINORDRG", "OWNRENT"]
    proxy = {"column": "bureau", "false_bad_rate": 0.05, "false_good_rate": 0.1}
    options = {
        "variables": variables,
        "selection_variables": [*variables, "ACBINQ"],
        "proxy": proxy,
        "replications": 20,
    }
    result = api.run("reject-inference", **common, **options)["result"]
    assert result["methods"]["accepts_only"]["default_rate"] == pytest.approx(0.094866, abs=1e-6)
    assert result["bounds"] == pytest.approx({"lower": 0.074085, "upper": 0.293142}, abs=1e-6)
    assert len(result["methods"]) == 9
    application = frame[variables].iloc[0].to_dict()
    for method in result["methods"].values():
        assert result["bounds"]["lower"] < method["default_rate"] < result["bounds"]["upper"]
        answer = api.created(
            f"/v1/models/{method['model_id']}/check", 200, json={"application": application}
        )
        assert answer["pd_range"][0] < answer["pd"] < answer["pd_range"][1] < 0.5

    common["model_id"] = result["methods"]["heckman"]["model_id"]
    assert api.run("specification", **common)["result"]["observations"] == 10_499
    assert (
        len(api.run("experiment", **common, cutoff=0.15, replications=100)["result"]["designs"])
        == 5
    )
    assert api.run("tail-risk", **common, exposure="INCOME")["result"]["loans"] == 10_499
    assert (
        api.run(
            "instability-map", portfolio_id=common["portfolio_id"], model_id=common["model_id"]
        )["result"]["points"]
        == 13_444
    )


def test_an_experiment_needs_no_portfolio(api):
    request = {
        "truth": {"coefficients": [-6.5, 0.3]},
        "designs": [{"name": "a", "x": list(range(1, 12)), "loans": 1000}],
        "at": [11],
    }
    assert api.run("experiment", **request)["result"]["designs"][0]["at"][0][
        "standard_error"
    ] == pytest.approx(0.004413, abs=1e-6)
