"""Each part of a review is the same analysis, run alone on the same loans."""

import numpy as np
import pytest

import scorerisk
from calibration.review import World, case
from scorerisk.analyses.base import Context
from scorerisk.analyses.review.loans import read_all_applicants, read_candidates
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.scorecard import fit_own
from scorerisk.book.outcomes import read_outcome
from scorerisk.formats.tables.portfolio import Portfolio
from tests.properties.answers import assert_same, leaves

FUNCTIONS = {
    "fit": scorerisk.fit,
    "validation": scorerisk.validation,
    "comparison": scorerisk.comparison,
    "instability": scorerisk.instability_map,
    "tail_risk": scorerisk.tail_risk,
    "conservatism": scorerisk.conservatism,
    "drift": scorerisk.validation,
    "selection_bias": scorerisk.reject_inference,
}
ACCEPTED = {"column": "taken", "values": [True]}
CASES = {
    "model": {"exposure": "amount", "lgd": "lgd", "period": "year", "group": "sex"},
    "model with rejects": {"exposure": "amount", "accepted": ACCEPTED, "cutoff": 0.15},
    "pds of a sample": {"pd": "pd", "exposure": "amount", "weight": "w", "obligor": "borrower"},
    "own scorecard": {"exposure": "amount", "accepted": ACCEPTED, "asset_correlation": 0.04},
}
NOT_RUN = {
    "model": ["selection_bias"],
    "model with rejects": [],
    "pds of a sample": ["instability", "selection_bias", "tail_risk"],
    "own scorecard": ["comparison"],
}
OURS = "(the review's scorecard)"


def book(options):
    """With only those of its further columns that the options name."""
    loans, spec, earlier = case(World(2_500, noise=1), None, 5)
    model, random = scorerisk.model(spec.model_dump(mode="json")), np.random.default_rng(5)
    further = {
        "pd": scorerisk.score(loans, model).pd,
        "lgd": random.uniform(0.1, 0.9, len(loans)),
        "year": random.integers(2018, 2024, len(loans)),
        "sex": random.choice(["f", "m"], len(loans)),
        "w": np.where(loans.bad, 2.0, 7.0),
        "borrower": np.arange(len(loans)) // 2,
        "taken": loans.x0 + random.normal(size=len(loans)) < 1,
    }
    named = [value["column"] if isinstance(value, dict) else value for value in options.values()]
    loans = loans.assign(**{name: further[name] for name in further if name in named})
    if "pd" in options:
        earlier["pd"] = scorerisk.score(earlier, model).pd
    return loans, model, earlier


def held_out_pds(loans, review):
    """Of the review's scorecard. No front end gives them out, so they come from its fit."""
    fields = review.job["request"].keys() & ReviewOptions.model_fields.keys()
    options = ReviewOptions.model_validate({name: review.job["request"][name] for name in fields})
    options = options.model_copy(update={"variables": review.requests.fit.variables})
    context = Context(Portfolio.from_frame(loans))
    outcome = read_outcome(context, options.outcome, options.accepted)
    applicants = read_all_applicants(options, context, outcome, np.arange(len(outcome)))
    known = applicants.known()
    scorecard = fit_own(known, read_candidates(options, context, known), "own", options, context)
    return scorecard.score(applicants, context.data).pds


def alone(part, review, loans, model, earlier):
    request = getattr(review.requests, part).model_dump(mode="json", exclude_defaults=True)
    if review.reviewed == "model" and part not in ("fit", "selection_bias"):
        request.pop("pd", None)
        request["model"] = model
    if review.reviewed == "scorecard" and part == "instability":
        request["model"] = review.model
    if part == "instability" and "taken" in loans:
        loans = loans[loans.taken]
    if part == "drift":
        request["reference"] = earlier
    if part == "drift" and review.reviewed == "scorecard":
        loans, request["reference"] = (
            frame.assign(**{OURS: scorerisk.score(frame, review.model).pd})
            for frame in (loans, earlier)
        )
    elif OURS in (request.get("pd"), request.get("challenger_pd")):
        loans = loans.assign(**{OURS: held_out_pds(loans, review)})
    return FUNCTIONS[part](loans, **request)


@pytest.mark.parametrize("name", CASES)
def test_each_part_equals_its_analysis(name):
    options = CASES[name]
    loans, model, earlier = book(options)
    given = model if name.startswith("model") else None
    review = scorerisk.review(loans, given, outcome="bad", reference=earlier, **options)
    ran = [part for part in FUNCTIONS if getattr(review, part) is not None]
    assert sorted(FUNCTIONS.keys() - ran) == NOT_RUN[name]
    for part in ran:
        expected = leaves(alone(part, review, loans, model, earlier).to_dict(), part)
        # The review does not store the logit of the accepted applicants.
        if part == "selection_bias":
            expected["selection_bias.methods.accepts_only.model_id"] = None
        assert_same(expected, leaves(review.to_dict()[part], part))


def test_rejects_without_a_pd_add_no_grade_group_or_period():
    loans, _, _ = book({"pd": "pd"})
    loans = loans.assign(
        taken=loans.index % 5 > 0,
        grade=np.array(["A", "B", "C"])[loans.index % 3],
        sex=np.array(["f", "m"])[loans.index % 2],
        month=[f"2020-{1 + row % 12:02}" for row in loans.index],
    )
    loans.loc[~loans.taken, ["pd", "grade", "sex", "month"]] = [np.nan, "D", "u", "declined"]
    given = {"outcome": "bad", "pd": "pd", "grade": "grade", "group": "sex", "period": "month"}
    review = scorerisk.review(loans, **given, accepted=ACCEPTED).to_dict()
    without = scorerisk.review(loans[loans.taken].drop(columns="taken"), **given).to_dict()
    assert review["conservatism"]["persistence"] > 0.9
    for part in ("validation", "conservatism"):
        assert_same(leaves(without[part], part), leaves(review[part], part))
    given.pop("group")
    margin = scorerisk.conservatism(loans, **given, accepted=ACCEPTED)
    assert_same(leaves(without["conservatism"]), leaves(margin.to_dict()))
