"""PMML in and out, against pypmml."""

import math
from collections import Counter

import pytest

from scorerisk.checks.scores import score_applications
from scorerisk.errors import InputError
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.logit import LogitSpec
from scorerisk.formats.models.pmml.reading import read_pmml
from scorerisk.formats.models.pmml.writing import write_pmml
from scorerisk.formats.models.scorecard import ScorecardSpec
from tests.support.pmml import SCALING, RandomModel

pytestmark = [
    pytest.mark.filterwarnings("ignore"),
]


def ours(model, application, kind):
    try:
        return getattr(score_applications(model, [application])[0], kind)
    except InputError:
        return None


def test_a_random_document_is_refused_or_scores_as_in_pypmml(evaluator):
    counts = Counter()
    for seed in range(120):
        drawn = RandomModel(seed)
        try:
            spec = read_pmml(drawn.text.encode(), ImportOptions(default_class="1", **SCALING), [])
        except InputError:
            counts["spoilt" if drawn.spoilt else "refused"] += 1
            continue
        counts["accepted"] += 1
        model, other = spec.to_model(), evaluator(drawn.text)
        for application in drawn.applications[:12]:
            theirs = other.predict(application)[drawn.output]
            expected = None if theirs is None or math.isnan(theirs) else pytest.approx(theirs, 1e-9)
            assert ours(model, application, drawn.kind) == expected, (seed, application)
            counts["scored"] += expected is not None
    assert counts["accepted"] >= 90
    assert counts["scored"] >= 900
    assert counts["spoilt"] >= 8
    assert counts["refused"] <= 10


CARD = {
    "type": "scorecard",
    "intercept": -2.5,
    "variables": [
        {
            "name": "age",
            "edges": [25, 40],
            "log_odds": [0.6, 0.15, -0.4],
            "special": {"-9": 0.9},
            "missing": 0.3,
            "average": 0.02,
            "reason_codes": {"(-inf, 25)": "YOUNG", "-9": "NO FILE"},
        },
        {"name": "pd", "levels": {"own": -0.3, "rent": 0.45}, "other": 0.2, "average": 0.01},
        {"name": "debt", "edges": [1], "log_odds": [-0.2, 0], "slopes": [0, 0.1], "average": 0.03},
    ],
}
APPLICANTS = [
    {"age": age, "pd": home, "debt": debt}
    for age in (-9.0, 0.0, 24.0, 25.0, 50.0, None)
    for home in ("own", "rent", "boat")
    for debt in (0.5, 7.0)
]


@pytest.mark.parametrize("points_to_double", [33, -20])
def test_an_exported_scorecard_gives_points_pd_and_reasons(evaluator, points_to_double):
    model = ScorecardSpec(**CARD, scaling={"points_to_double": points_to_double}).to_model()
    content = write_pmml(model, as_scorecard=True, with_scaling=True)
    other, notices = evaluator(content.decode()), []
    again = read_pmml(content, ImportOptions(), notices).to_model()
    assert (notices, again.scaling) == ([], model.scaling)
    scores = (score_applications(each, APPLICANTS) for each in (model, again))
    for application, own, back in zip(APPLICANTS, *scores, strict=True):
        theirs, codes = other.predict(application), [each.code for each in own.reasons]
        assert (theirs["points"], theirs["pd_"]) == pytest.approx((own.score, own.pd), rel=1e-9)
        # Where JPMML leaves the later ranks empty, pypmml repeats the last reason.
        padded = [*codes, *(codes[-1:] or [None]) * 3][:3]
        assert [theirs[f"reason_{rank}"] for rank in "123"] == padded
        assert (back.score, back.pd) == pytest.approx((own.score, own.pd), rel=1e-9)
        assert [each.code for each in back.reasons] == codes


SPECIAL = LogitSpec(
    type="logit",
    intercept=-1,
    coefficients={"age": -0.02, "debt": 0.1},
    special={"age": {"-9": 0.7, "0": -0.4, "50": 0.1}, "debt": {"7": 2}},
    missing={"age": 0.3},
)


@pytest.mark.parametrize(
    "spec", [SPECIAL, ScorecardSpec(**CARD, link="probit")], ids=lambda s: s.type
)
def test_an_exported_regression_keeps_its_special_codes(evaluator, spec):
    model = spec.to_model()
    content = write_pmml(model, as_scorecard=spec.type == "scorecard", with_scaling=True)
    other, again = evaluator(content.decode()), read_pmml(content, ImportOptions(), [])
    expected = pytest.approx([each.pd for each in score_applications(model, APPLICANTS)], rel=1e-7)
    name = "pd" if spec.type == "logit" else "pd_"
    assert [other.predict(each)[name] for each in APPLICANTS] == expected
    assert [each.pd for each in score_applications(again.to_model(), APPLICANTS)] == expected
    assert again.type == spec.type
