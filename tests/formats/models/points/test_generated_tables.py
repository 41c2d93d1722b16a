"""Generated points tables are refused, or score as the scorecard that they were written from."""

import random
import re
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from scorerisk.checks.scores import score_applications
from scorerisk.errors import InputError
from scorerisk.formats.models.points.writing import points_csv
from scorerisk.formats.models.specs import SPECS
from tests.support import data
from tests.support.checks import codes
from tests.support.points import SCALING, assert_scores_as_its_truth, imported, random_card, scores


def attempt(card):
    """As a user would, who sends the option that a refusal names."""
    options, known = {}, {"decimal": card.decimal}
    known |= {"closed": min(card.sides)} if len(card.sides) == 1 else {}
    while True:
        try:
            return imported(card.content, **SCALING, **options)[0], options
        except InputError as error:
            if not (named := [name for name in known if f"`{name}=" in error.detail]):
                return None, options
            options[named[0]] = known.pop(named[0])


def test_a_table_in_any_notation_is_refused_or_scores_as_its_scorecard():
    outcomes = Counter()
    for seed in range(250):
        spec, options = attempt(card := random_card(random.Random(seed)))
        if spec:
            assert_scores_as_its_truth(spec, card)
        outcomes["refused" if not spec else "with an option" if options else "as it is"] += 1
    assert outcomes["as it is"] > 170
    assert outcomes["with an option"] > 10
    assert outcomes["refused"] > 10  # some notations are in languages that the reader lacks


def applicants(seed):
    draw, rows = np.random.default_rng(seed), 1_500
    jobs = ["Bachelor's", "a, b", 'say "x"', "18-25", "Other", "Special", "c\\d"]
    frame = pd.DataFrame(
        {
            "debt": np.where(draw.random(rows) < 0.1, draw.choice([-9, -8], rows), 0.0),
            "job": pd.Series(draw.choice(jobs, rows), dtype=[object, "str", "category"][seed % 3]),
            "branch": draw.choice([1, 2, 30, -4], rows),
            "owner": draw.random(rows) < 0.5,
        }
    )
    frame["debt"] += (frame.debt == 0) * draw.lognormal(3 * (seed % 3), 1, rows)
    risk = (
        np.log1p(frame.debt.abs()) / 2 + (frame.job == "a, b") + (frame.branch == 2) - frame.owner
    )
    bad = (draw.random(rows) < expit(risk - risk.mean() - 2)) * 1
    return frame.assign(debt=frame.debt.mask(frame.index % 13 == 0)), bad


def records(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(4))
def test_optbinnings_tables_score_as_in_optbinning(seed):
    from optbinning import BinningProcess, Scorecard
    from sklearn.linear_model import LogisticRegression

    (frame, bad), is_named = applicants(seed), seed % 2
    special = {"no file": [-9], "too old": [-8]} if is_named else [-9, -8]
    fitting = {"debt": {"special_codes": special}, "job": {"max_n_bins": 3}}
    if seed == 3:
        fitting["branch"] = {"user_splits": np.array([[1, 30], [2], [-4]], object)}
    card = Scorecard(
        BinningProcess(
            list(frame), categorical_variables=list(frame)[1:], binning_fit_params=fitting
        ),
        LogisticRegression(),
        "pdo_odds",
        {"pdo": 20, "odds": 50, "scorecard_points": 600},
        intercept_based=seed > 1,
        rounding=seed == 2,
    ).fit(frame, bad, metric_special="empirical", metric_missing="empirical", show_digits=8)
    spec, notices = imported(
        card.table("detailed" if is_named else "summary").to_csv(),
        special_codes=["no file:-9;debt:too old:-8" if is_named else "debt:-9,-8"],
        constant=card.intercept_ if seed > 1 else None,
        **SCALING,
    )
    assert scores(spec, records(frame)) == pytest.approx(card.score(frame))
    assert codes(notices) == ["special_row_skipped"]


@pytest.mark.filterwarnings("ignore")
def test_the_advice_on_optbinnings_rounded_edges_works(api):
    from optbinning import BinningProcess, Scorecard
    from sklearn.linear_model import LogisticRegression

    draw = np.random.default_rng(0)
    frame = pd.DataFrame({"ratio": draw.random(2_000)})
    bad = (draw.random(2_000) < frame.ratio / 2) * 1

    def misses_and_warnings(**digits):
        scaling = {"pdo": 20, "odds": 50, "scorecard_points": 600}
        card = Scorecard(BinningProcess(["ratio"]), LogisticRegression(), "pdo_odds", scaling)
        table = card.fit(frame, bad, **digits).table().to_csv()
        model = api.created("/v1/models/import", content=table, params=SCALING)
        body = {"applications": records(frame)}
        items = api.created(f"/v1/models/{model['id']}/score", 200, json=body)["items"]
        misses = ~np.isclose([each["score"] for each in items], card.score(frame))
        return misses.sum(), {each["code"]: each["detail"] for each in model["warnings"]}

    misses, warnings = misses_and_warnings()
    assert misses > 0
    digits = int(re.search(r"show_digits=(\d+)", warnings["edges_rounded"])[1])
    misses, warnings = misses_and_warnings(show_digits=digits)
    assert misses == 0
    assert "edges_rounded" not in warnings


@pytest.mark.filterwarnings("ignore")
def test_scorecardpys_german_card_keeps_levels_that_look_like_ranges(monkeypatch):
    import scorecardpy
    from sklearn.linear_model import LogisticRegression

    monkeypatch.setattr(sys.modules["scorecardpy.woebin"], "check_datetime_cols", lambda each: each)
    with pd.option_context("future.infer_string", False):
        raw = pd.read_csv(data.data_file("german.data"), sep=" ", header=None)
        accounts = {"A11": "... < 0 DM", "A12": "0 <= ... < 200 DM", "A13": "... >= 200 DM"}
        frame = pd.DataFrame(
            {
                "account": raw[0].map(accounts).fillna("none, or closed"),
                "amount": raw[4].mask(raw.index % 11 == 0),
                "age": raw[12].mask(raw.index % 17 == 0, -1),
                "bad": raw[20] - 1,
            }
        )
        breaks = {
            "account": ["... < 0 DM%,%0 <= ... < 200 DM", "... >= 200 DM", "none, or closed"],
            "amount": [1400, 4000],
            "age": [26, 35],
        }
        bins = scorecardpy.woebin(
            frame, "bad", no_cores=1, breaks_list=breaks, special_values={"age": [-1]}
        )
        woe = scorecardpy.woebin_ply(frame, bins, no_cores=1).drop(columns="bad")
        card = scorecardpy.scorecard(bins, LogisticRegression().fit(woe, frame.bad), woe.columns)
        theirs = scorecardpy.scorecard_ply(frame, card).score.tolist()
    spec, notices = imported(pd.concat(card).to_csv())
    assert scores(spec, records(frame)) == theirs
    assert codes(notices) == ["ranges_kept_as_text"]


AWKWARD = ["Missing", "Other", "Special", "_UNKNOWN_", "nan", "NA", "a, b", "a%,%b", "[1 2]", "-9"]
AWKWARD += ["['a']", "< 25", "18-25", "1,000", "1.10", "1.1", "007", "5-Jan", "=1+1", "'=1", " own"]
AWKWARD += ["own", "Own", "intercept", "Base points", "points", "Total"]
AWKWARD += ["a\0", "a\r\nb", "\ta", '"', ";"]
TEXTS = st.sampled_from(AWKWARD) | st.text(
    st.characters(codec="utf-8", min_codepoint=1), min_size=1
)
NUMBERS = st.sampled_from([-9.0, 0.0, 1.0, 1.125, 1e4, 45_296.0]) | st.floats(-1e300, 1e300)
LOG_ODDS = st.integers(-3_000, 3_000).map(lambda each: each / 1_000)


@st.composite
def specs(draw):
    """A logit or a scorecard, and for each variable the values to try."""
    is_logit, variables, tries = draw(st.booleans()), [], {}
    for name in draw(
        st.lists(
            TEXTS.filter(lambda each: each != "intercept"), min_size=1, max_size=3, unique=True
        )
    ):
        own = {"name": name, "missing": draw(LOG_ODDS)}
        if draw(st.booleans()):
            own["levels"] = draw(st.dictionaries(TEXTS, LOG_ODDS, min_size=1, max_size=5))
            own["other"] = draw(LOG_ODDS)
            tries[name] = [*own["levels"], "unseen", None]
        else:
            numbers = st.floats(-1e4, 1e5) if is_logit else NUMBERS
            special = draw(st.dictionaries(numbers, LOG_ODDS, max_size=2))
            edges = sorted(draw(st.sets(numbers, max_size=3)))
            own["special"] = {repr(code): each for code, each in special.items()}
            own |= {"edges": edges, "closed": draw(st.sampled_from(["left", "right"]))}
            own["log_odds"] = [draw(LOG_ODDS) for _ in range(len(edges) + 1)]
            beside = np.nextafter.outer([*edges, *special], [-np.inf, np.inf]).ravel().tolist()
            tries[name] = [*edges, *special, *beside, None]
        variables.append(own)
    spec = {"type": "scorecard", "variables": variables}
    if is_logit:
        slopes = {each["name"]: each.get("levels") or each["log_odds"][0] for each in variables}
        spec = {"type": "logit", "coefficients": slopes} | {
            rule: {each["name"]: each[rule] for each in variables if rule in each}
            for rule in ("missing", "other", "special")
        }
    return SPECS.validate_python(spec | {"intercept": draw(LOG_ODDS)}), tries


@given(specs())
def test_an_export_comes_back_whatever_its_levels_are_called(drawn):
    spec, tries = drawn
    again, notices = imported(points_csv(spec.to_model(), with_scaling=True))
    applications = [
        {name: own[at % len(own)] for name, own in tries.items()}
        for at in range(max(map(len, tries.values())))
    ]
    before, after = (score_applications(each.to_model(), applications) for each in (spec, again))
    rounding = 2e-10  # a score has ten decimals
    assert [each.score for each in after] == pytest.approx(
        [each.score for each in before], rel=1e-9, abs=rounding
    )
    assert [list(getattr(each, "levels", ())) for each in again.effects()] == [
        list(getattr(each, "levels", ())) for each in spec.effects()
    ]
    assert ([each.name for each in again.effects()], notices) == (list(tries), [])
