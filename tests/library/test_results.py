"""The package's names, and what results and models offer."""

import copy
import json
import pickle
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

import scorerisk
from scorerisk import InputError
from scorerisk.analyses.tail_risk.request import Bootstrap
from scorerisk.book import samples
from tests.support.processes import KEY

LOANS = scorerisk.example_loans(1_000)[["age", "duration", "credit_amount", "purpose", "default"]]
HEAVY = "sorted({'numpy', 'pandas', 'pyarrow', 'numba', 'pydantic'} & set(sys.modules))"


@pytest.fixture(scope="module")
def card():
    return scorerisk.fit(LOANS, outcome="default", type="scorecard", name="Card <b>A</b>").model


@pytest.fixture(scope="module")
def tail(card):
    data = scorerisk.read(LOANS, name="Loans of 2024")
    return scorerisk.tail_risk(data, card, outcome="default", exposure="credit_amount")


def output_of(script):
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


def test_the_import_loads_nothing_and_lists_every_name():
    script = f"import scorerisk, sys; dir(scorerisk); print({HEAVY}, 'httpx' in sys.modules)"
    assert output_of(script) == "[] False"
    assert set(scorerisk.__all__) < set(dir(scorerisk))
    assert all(getattr(scorerisk, name).__doc__ for name in scorerisk.__all__)
    assert not hasattr(scorerisk, "tailrisk")


def test_a_client_loads_no_numerical_library(client, card, tmp_path):
    LOANS.to_csv(file := tmp_path / "loans.csv", index=False)
    script = f"""
import scorerisk, sys
client = scorerisk.Client({client.url!r}, {KEY!r}, trust_env=False)
scored = client.score({str(file)!r}, {str(card.save(tmp_path / "card.json"))!r})
check = client.check(scored.job["request"]["model_id"], {LOANS.iloc[0].to_json()})
print(scored.scored, check.pd, {HEAVY})
"""
    assert output_of(script) == f"1000 {scorerisk.score(LOANS, card).pd[0]} []"


def test_a_result_has_fields_tables_a_summary_a_display_and_a_report(tail, tmp_path):
    assert (
        tail.measures[1].var
        == tail.tables["measures"]["var"][1]
        == tail.to_dict()["measures"][1]["var"]
    )
    assert len(tail.tables["cutoffs"]) >= len(tail.loss_curve) > 10
    assert "measures" in dir(tail)
    assert "VaR" in tail.summary(80)
    assert max(map(len, tail.summary(80).splitlines())) <= 80
    assert repr(tail.summary()) == tail.summary()
    for page in (tail._repr_html_(), tail.report(tmp_path / "tail.html").read_text()):
        assert "data:image/" in page
        assert "Loans of 2024" in page
        assert "Card &lt;b&gt;A" in page
    assert (
        pickle.loads(pickle.dumps(tail)).measures == copy.deepcopy(tail).measures == tail.measures
    )


def test_a_slip_is_named_with_its_remedy(tail, card, tmp_path):
    with pytest.raises(AttributeError, match="Did you mean 'measures'"):
        tail.measure  # noqa: B018
    with pytest.raises(KeyError, match=r"There are .*'cutoffs'"):
        tail.tables["cutoff"]
    with pytest.raises(InputError, match="Cannot write"):
        tail.report(tmp_path / "absent" / "tail.html")
    with pytest.raises(InputError, match="For a PDF"):
        tail.report(tmp_path / "tail.pdf")
    with pytest.raises(TypeError, match=r"no keyword 'exposre'. Did you mean 'exposure'"):
        scorerisk.tail_risk(LOANS, card, outcome="default", exposre="credit_amount")
    with pytest.raises(InputError, match="The data comes first"):
        scorerisk.score(card, LOANS)
    with pytest.raises(InputError, match="made no model"):
        scorerisk.score(LOANS, tail)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": [95]}, r"`levels\[0\]`.*0.45, not 45"),
        ({"bootstrap": {"replication": 9}}, "`bootstrap.replication` is not a known field"),
        ({"exposure": "credit"}, "Did you mean 'credit_amount'"),
        ({"exposure": LOANS.credit_amount}, "`exposure` is a Series"),
        ({"pd": "age"}, "`model`"),
        ({"cutoff": float("nan")}, "`cutoff` is nan"),
        ({"cutoff": object()}, "`cutoff` has the type object"),
    ],
)
def test_a_bad_value_is_the_same_error_here_and_on_a_server(client, card, options, message):
    codes = set()
    for on in (scorerisk, client):
        with pytest.raises(InputError, match=message) as caught:
            on.tail_risk(LOANS, card, **{"outcome": "default", "exposure": "age"} | options)
        codes.add(caught.value.code)
    assert len(codes) == 1


def test_keywords_may_be_numpy_and_pandas_values(card):
    result = scorerisk.tail_risk(
        portfolio_id=LOANS,
        model_id=card,
        outcome={"column": LOANS.columns[-1], "bad": np.array([1])},
        exposure="credit_amount",
        levels=np.array([0.9, 0.95], np.float32),
        bootstrap=Bootstrap(replications=20),
        seed=np.int64(3),
    )
    assert [each.level for each in result.measures] == [0.9, 0.95]
    cards = samples.generated_cards(300, 18).to_pandas()
    time = samples.CARD_PANEL["time"]
    cards[time] = pd.period_range("2023-01", periods=30, freq="M")[cards[time].astype(int)]
    panel = cards.set_index([samples.CARD_PANEL["account"], time])
    options = {
        "outcome": "default",
        "type": "hazard",
        "panel": {"account": "account", "time": time},
        "variables": pd.Index(["age"]),
    }
    fits = [
        scorerisk.fit(panel, **options, as_of=each)
        for each in (pd.Period("2024-01"), date(2024, 1, 1), "2024-01")
    ]
    assert {each.observations for each in fits} == {(cards[time] <= "2024-01").sum()}


@pytest.mark.parametrize("ending", ["json", "csv", "pmml"])
def test_a_saved_model_is_read_back_with_the_same_pds(card, ending, tmp_path):
    path = card.save(tmp_path / f"card.{ending}")
    np.testing.assert_allclose(
        scorerisk.score(LOANS, path).pd, scorerisk.score(LOANS, card).pd, rtol=1e-6
    )


def test_a_model_is_exported_as_the_server_does_it(client, card):
    stored = client.model(card)
    assert client.model(card).id == client.model(card.document).id == stored.id
    for form in ("json", "points", "pmml", "sql"):
        theirs = client.call("GET", f"/v1/models/{stored.id}/export", params={"format": form})
        assert card.export(form) == theirs.content
    with pytest.raises(InputError, match="cannot be exported as onnx"):
        card.export("onnx")


def test_a_spec_is_a_model_as_a_dict_or_as_an_object(card):
    assert scorerisk.model(card.spec) == scorerisk.model(json.loads(card.export())) == card
    assert scorerisk.model(card, name="B").name == "B"
    assert (
        repr(card)
        == f"<scorerisk.Model 'Card <b>A</b>': scorecard, {len(card.variables)} variables>"
    )
    case = {"application": LOANS.iloc[0].to_dict(), "pd": 0.999}
    with pytest.raises(InputError, match=r"`tests\[0\]` expects the pd 0.999"):
        scorerisk.model(card.document, tests=[case])
    with pytest.raises(InputError, match="`intercept` is required"):
        scorerisk.model({"type": "logit", "coefficients": {}})
    with pytest.raises(InputError, match="`default_class` has no meaning for a spec"):
        scorerisk.model(card.spec, default_class=0)


def test_a_client_stores_a_frame_and_a_model_once_and_takes_ids_and_aliases(client, card):
    first = client.score(LOANS, card)
    request = first.job["request"]
    client.call("PUT", "/v1/aliases/library", json={"model_id": request["model_id"]})
    assert client.score(LOANS.copy(), card.spec).job["request"] == request
    assert client.score(request["portfolio_id"], "library").job["request"] == request
    assert client.model("library") == card
    client.close()
    pd.testing.assert_frame_equal(client.result(first.job["id"]).scores, first.scores)


def test_a_key_that_may_only_check_can_check(client, card):
    key = client.post("/v1/keys", {"name": "library-engine", "scopes": ["check"]})["key"]
    with scorerisk.Client(client.url, key, trust_env=False) as engine:
        check = engine.check(client.model(card).id, LOANS[:1])
        assert check.pd == scorerisk.check(card, LOANS[:1]).pd
        assert "PD" in check.summary()


def test_a_result_saves_what_its_job_made(card, tail, tmp_path):
    scored = scorerisk.score(LOANS, card)
    assert np.allclose(pd.read_csv(scored.save(tmp_path / "scores.csv"))["pd"], scored.pd)
    fitted = scorerisk.fit(LOANS, outcome="default", variables=["age"])
    assert scorerisk.model(fitted.save(tmp_path / "model.json")) == fitted.model
    sheets = pd.read_excel(tail.save(tmp_path / "tail.xlsx"), sheet_name=None, engine="openpyxl")
    assert list(sheets["contents"]["table"]) == list(tail.tables)
    assert np.allclose(sheets["result.measures"]["var"], [measure.var for measure in tail.measures])
    with pytest.raises(InputError, match=r"tail-risk is saved as a .*\.xlsx file"):
        tail.save(tmp_path / "tail.parquet")
    with pytest.raises(InputError, match="fitted no model"):
        tail.save(tmp_path / "tail.csv")


def test_a_report_names_its_data_with_the_rows(tail, capsys):
    assert "Loans of 2024 (1,000 rows)" in tail.html()
    tail.show()
    assert "Data: Loans of 2024" in capsys.readouterr().out
