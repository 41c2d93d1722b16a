"""Each limit of the verdict, moved across a case, or a case moved across it.

One sound review gives the evidence. A case alters a few of its figures, and is judged again.
"""

import gzip
import json
from dataclasses import fields, replace
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtri
from sklearn.metrics import roc_auc_score

import scorerisk
from scorerisk.analyses.rejects.result import Acceptance, Bounds, RejectResult, Sweep
from scorerisk.analyses.review.findings import Evidence, judge
from scorerisk.analyses.review.request import ReviewOptions, Rules
from scorerisk.analyses.review.result import Cliff, FindingCode, NotRun, ReviewResult
from scorerisk.analyses.validation.result import Group, LightReason, WeakSegment
from scorerisk.errors import Notice
from tests.support import snapshots
from tests.support.limits import amber_then_red

IN_TURN = ["green", "amber", "red"]
STEP = 2.0
"""In the model's log-odds, where `risk` passes 0."""
MODEL = {
    "type": "scorecard",
    "intercept": -2.5,
    "variables": [{"name": "risk", "edges": [0], "log_odds": [0, STEP]}],
}


@cache
def loans():
    random = np.random.default_rng(4)
    risk, spare = random.standard_normal((2, 1_500))
    bad = random.random(len(risk)) < expit(-2.5 + STEP * (risk >= 0))
    side = np.where(risk + 2 * random.standard_normal(len(risk)) > 0, "south", "north")
    return pd.DataFrame({"risk": risk, "spare": spare, "side": side, "bad": bad.astype(int)})


def reviewed(rules, **options):
    model = scorerisk.model(MODEL)
    return scorerisk.review(loans(), model, outcome="bad", cutoff=0.2, rules=rules, **options)


@cache
def sound():
    result = ReviewResult.model_validate(reviewed({"cliff_odds": 100}).to_dict())
    shared = {field.name for field in fields(Evidence)} & set(ReviewResult.model_fields)
    evidence = Evidence(
        ran={run.part: [] for run in result.parts},
        warnings=[],
        learnt_leaks=[],
        **{name: getattr(result, name) for name in shared},
    )
    return altered(evidence, instability={"unstable_share": 0})


@cache
def stored_review():
    """It has a stress test and a back-test attached, both of which passed."""
    snapshot = json.loads(gzip.decompress((snapshots.FOLDER / "0010.json.gz").read_bytes()))
    answers = [answer for answer in snapshot["answers"].values() if isinstance(answer, dict)]
    (job,) = (answer for answer in answers if answer.get("kind") == "review")
    return ReviewResult.model_validate(job["result"])


def altered(evidence, **changes):
    """A dict alters some fields of a part's result. Anything else replaces the part."""
    for name, change in changes.items():
        if isinstance(change, dict):
            changes[name] = getattr(evidence, name).model_copy(update=change)
    return replace(evidence, **changes)


def case(**changes):
    return altered(sound(), **changes)


def with_column(name, **facts):
    columns = [
        column.model_copy(update=facts) if column.name == name else column
        for column in sound().data_quality.columns
    ]
    return case(data_quality={"columns": columns})


def judged(evidence, rules=None, **options):
    return judge(ReviewOptions(outcome="bad", rules=rules or {}, **options), evidence)


def finding(code, judgement):
    return next((finding for finding in judgement.findings if finding.code == code), None)


def light_of(code, judgement):
    made = finding(code, judgement)
    return made.severity if made else "green"


def reason(code, light, part="portfolio", name=None, value=2.0):
    return LightReason(code=code, light=light, part=part, name=name, value=value, p_value=0.001)


def missed_in_a_grade(share_of_expected, *other_reasons):
    """The grade's excess defaults are that share of all that the book expects."""
    update = {"grade": "A", "share": 0.5, "pd": 0.1, "default_rate": 0.1 + share_of_expected / 5}
    grade = sound().validation.grades[0].model_copy(update=update)
    reasons = [reason("pds_too_low", "red", "grade", "A"), *other_reasons]
    return case(validation={"mean_pd": 0.1, "grades": [grade], "reasons": reasons})


def with_a_segment(ratio, excess_defaults):
    """The book expects 100 defaults."""
    segment = WeakSegment(
        rule="spare < 0",
        conditions=[{"variable": "spare", "high": 0}],
        direction="too_low" if ratio > 1 else "conservative",
        count=100,
        share=0.1,
        defaults=round(10 * ratio),
        mean_pd=0.1,
        default_rate=0.1 * ratio,
        confirmed_ratio=ratio,
        p_value=0.001,
        excess_defaults=excess_defaults,
        exposure=None,
        expected_loss_at_stake=None,
    )
    reasons = [reason("pds_too_low", "red", "weak_segment", segment.rule)] if ratio > 1 else []
    figures = {"loans": 1_000, "mean_pd": 0.1, "weak_segments": [segment], "reasons": reasons}
    return case(validation=figures)


def with_cliffs(**shares):
    cliffs = [
        Cliff(variable=name, radius=0.1, near=0, share=share, odds_ratio=4)
        for name, share in shares.items()
    ]
    return case(cliffs={"share": sum(shares.values()), "by_variable": cliffs})


def with_rejects(rejected, acceptance_auc=0.8):
    """Of 1,000 applicants."""
    rejects = RejectResult(
        accepted=1_000 - rejected,
        rejected=rejected,
        accepted_default_rate=0.1,
        variables=["risk"],
        bounds=Bounds(lower=0.05, upper=0.5),
        bands=[],
        acceptance=Acceptance(auc=acceptance_auc, outside_support=0, outside_by_variable={}),
        sweep=Sweep(swap_ins=0, tipping_factor=None, points=[]),
        methods={},
    )
    return case(selection_bias=rejects)


def with_groups(default_rate=0.2, too_high_p=0.001, highest_ratio=0.7, reference_rate=0.2):
    """The south is accepted too seldom. Both groups have a mean PD of 0.2."""
    shared = {"count": 500, "applicants": 500, "mean_pd": 0.2}
    south = Group(
        **shared,
        default_rate=default_rate,
        too_high_p=too_high_p,
        acceptance_rate=0.3,
        acceptance_ratio_interval=(0.3, highest_ratio),
        acceptance_light="amber",
    )
    north = Group(**shared, default_rate=reference_rate, acceptance_rate=0.6)
    return case(validation={"groups": {"north": north, "south": south}, "reference_group": "north"})


def with_slope(slope, error=0.001):
    return case(overfitting={"slope": slope, "slope_se": error})


def with_challenger(gain, p_value=1e-6):
    return case(comparison={"auc_difference": gain, "auc_p": p_value})


def learnt_by_heart(slope, lead):
    return altered(with_slope(slope, 0.1), comparison={"auc_difference": -lead})


def fitted_here(expected_slope):
    return case(validation={"in_sample": True}, overfitting={"expected_slope": expected_slope})


def with_drift(*reasons, reviewed="model"):
    drift = sound().validation.model_copy(update={"reasons": list(reasons)})
    return case(drift=drift, reviewed=reviewed)


def warned(code, **changes):
    return case(warnings=[Notice(code, "Any words at all.")], **changes)


def test_the_sound_evidence_is_green():
    judgement = judged(sound())
    assert (judgement.verdict, judgement.findings) == ("green", [])


PAIRS = [
    # the field of `Rules`, its finding, the evidence, and the figure in it
    ("slope", "overfit", lambda: with_slope(0.5), 0.5),
    ("slope", "overfit", lambda: case(overfitting={"expected_slope": 0.5}), 0.5),
    (
        "optimism",
        "overfit",
        lambda: case(validation={"auc": 0.7}, overfitting={"fitted_auc": 0.9}),
        0.2,
    ),
    ("challenger_gain", "beaten_by_challenger", lambda: with_challenger(0.1), 0.1),
    ("cliff_share", "unstable", lambda: with_cliffs(risk=0.3), 0.3),
]
SINGLES = [
    # the field of `Rules`, its finding, the evidence, and the light under each limit
    (
        "least_defaults",
        "thin_evidence",
        lambda: case(data_quality={"count": 1_000, "defaults": 70}),
        {70: "green", 71: "amber"},
    ),
    (
        "least_defaults",
        "thin_evidence",
        lambda: case(data_quality={"count": 1_000, "defaults": 930}),
        {70: "green", 71: "amber"},
    ),
    ("red_share", "miscalibrated", lambda: missed_in_a_grade(0.2), {0.201: "amber", 0.199: "red"}),
    ("red_share", "weak_segment", lambda: with_a_segment(3, 20), {0.201: "amber", 0.199: "red"}),
    (
        "unstable_share",
        "unstable",
        lambda: case(instability={"unstable_share": 0.4}),
        {0.4: "green", 0.399: "amber"},
    ),
    (
        "missing_share",
        "data_quality",
        lambda: with_column("risk", missing_share=0.3),
        {0.3: "green", 0.299: "amber"},
    ),
    ("rejected_share", "selection_bias", lambda: with_rejects(400), {0.4: "green", 0.399: "amber"}),
    ("required", "incomplete", sound, {("validation",): "green", ("drift",): "amber"}),
]


def leak_auc():
    auc = roc_auc_score(loans().bad, loans().risk)
    return [("leakage", {"leak_auc": pair}) for pair in amber_then_red(auc, 0.02, (0.85, 0.95))]


def cliff_odds():
    shares = {"cliff_share": (0.001, 0.9), "unstable_share": 1}
    return [("unstable", {"cliff_odds": np.exp(STEP) + gap, **shares}) for gap in (0.01, -0.01)]


def least_acceptance_ratio():
    rates = (loans().risk < 0).groupby(loans().side).mean()
    ratio = rates["south"] / rates["north"]
    return [("disparity", {"least_acceptance_ratio": ratio + gap}) for gap in (-0.001, 0.001)]


def validation():
    auc = roc_auc_score(loans().bad, loans().risk >= 0)
    pairs = amber_then_red(auc, 0.08, (0.7, 0.6))
    return [("weak_ranking", {"validation": {"auc": pair}}) for pair in pairs]


USED_IN_MEASURING = [leak_auc, cliff_odds, least_acceptance_ratio, validation]
"""Named for their fields of `Rules`. Each gives the rules of a green review, then of worse ones."""


def test_every_rule_has_a_case():
    """Those of `validation`'s own fields are in that analysis's test_overall.py."""
    names = {row[0] for row in PAIRS + SINGLES} | {rule.__name__ for rule in USED_IN_MEASURING}
    assert names == set(Rules.model_fields)


@pytest.mark.parametrize(("name", "code", "evidence", "figure"), PAIRS)
def test_each_limit_of_a_pair_turns_the_verdict(name, code, evidence, figure):
    pairs = amber_then_red(figure, 0.001, getattr(Rules(), name))
    judgements = [judged(evidence(), {name: limits}) for limits in pairs]
    assert [light_of(code, judgement) for judgement in judgements] == IN_TURN
    assert [judgement.verdict for judgement in judgements] == IN_TURN


@pytest.mark.parametrize(("name", "code", "evidence", "lights"), SINGLES)
def test_a_single_limit_turns_its_finding(name, code, evidence, lights):
    assert {limit: light_of(code, judged(evidence(), {name: limit})) for limit in lights} == lights


@pytest.mark.parametrize("rule", USED_IN_MEASURING)
def test_a_limit_that_the_parts_apply_turns_its_finding(rule):
    lights = [light_of(code, reviewed(rules, group="side")) for code, rules in rule()]
    assert lights == IN_TURN[: len(lights)]


@pytest.mark.parametrize(
    ("code", "evidence"),
    [
        ("overfit", lambda: with_slope(0.5, 0.5 / ndtri(0.9))),
        ("beaten_by_challenger", lambda: with_challenger(0.1, p_value=0.1)),
    ],
)
def test_a_large_miss_is_only_as_bad_as_its_p_value(code, evidence):
    pairs = amber_then_red(0.1, 0.001, Rules().validation.p_value)
    judgements = [judged(evidence(), {"validation": {"p_value": limits}}) for limits in pairs]
    assert [light_of(code, judgement) for judgement in judgements] == IN_TURN


CONSTANTS = {
    # what is moved: its finding, the evidence for a value of it, and the light at each value
    "blanks among the defaults": (
        "data_quality",
        lambda gap: with_column("risk", missing_gap=gap),
        {0.4: "green", 0.401: "amber", -0.4: "green", -0.401: "amber"},
    ),
    "repeated rows": (
        "data_quality",
        lambda rows: case(data_quality={"repeated_rows": rows}),
        {None: "green", 15: "green", 16: "amber"},
    ),
    "rows with an outcome": (
        "data_quality",
        lambda count: case(data_quality={"count": count}),
        {1_200: "green", 1_199: "amber"},
    ),
    "impossible outcomes": (
        "data_quality",
        lambda count: case(data_quality={"impossible": count}),
        {0: "green", 1: "amber"},
    ),
    "a repeated id": (
        "data_quality",
        lambda name: case(data_quality={"repeated_id": name}),
        {None: "green", "loan_id": "amber"},
    ),
    "a constant column": (
        "data_quality",
        lambda name: with_column(name, is_constant=True),
        {"spare": "green", "risk": "amber"},
    ),
    "a default rate that looks reversed": (
        "data_quality",
        lambda rate: warned("mostly_bad", validation={"default_rate": rate}),
        {0.599: "green", 0.6: "amber"},
    ),
    "special codes": (
        "data_quality",
        lambda reviewed: warned("likely_special_codes", reviewed=reviewed),
        {"scorecard": "green", "model": "amber"},
    ),
    "the ratio of a prudent segment": (
        "weak_segment",
        lambda ratio: with_a_segment(ratio, -5),
        {0.501: "green", 0.5: "amber"},
    ),
    "the expected slope of a fit to these loans": (
        "in_sample",
        fitted_here,
        {0.9: "green", 0.899: "amber", None: "amber"},
    ),
    "a slope that is too flat by two errors": (
        "overfit",
        lambda slope: learnt_by_heart(slope, lead=0.1),
        {1.449: "green", 1.451: "amber", None: "amber"},
    ),
    "the lead of such a model": (
        "overfit",
        lambda lead: learnt_by_heart(2, lead),
        {0.05: "green", 0.051: "amber"},
    ),
    "a slope that is upside down": ("overfit", with_slope, {-0.01: "green", 0.01: "red"}),
    "the AUC of PDs with a low slope": (
        "overfit",
        lambda auc: altered(with_slope(0.1), validation={"auc": auc}),
        {0.5: "green", 0.501: "red"},
    ),
    "the KS of a coin's AUC": (
        "weak_ranking",
        lambda ks: case(validation={"auc": 0.5, "ks": ks}),
        {0.001: "green", 0: "red"},
    ),
    "how far acceptance was for risk": (
        "selection_bias",
        lambda auc: with_rejects(400, auc),
        {0.599: "green", 0.6: "amber"},
    ),
    "the top of an acceptance ratio's interval": (
        "disparity",
        lambda ratio: with_groups(highest_ratio=ratio),
        {1: "green", 0.999: "amber"},
    ),
    "a rejected group's default rate": (
        "disparity",
        with_groups,
        {0.2 / 1.199: "amber", 0.2 / 1.201: "red"},
    ),
    "the p-value of that rate": (
        "disparity",
        lambda p_value: with_groups(0.1, p_value),
        {0.0101: "amber", 0.0099: "red"},
    ),
    "the reference group's default rate": (
        "disparity",
        lambda rate: with_groups(0.1, reference_rate=rate),
        {0.1199: "amber", 0.1201: "red"},
    ),
    "a right group beside one whose PDs are too low": (
        "disparity",
        lambda rate: with_groups(rate, reference_rate=0.4),
        {0.2: "amber", 0.1: "red"},
    ),
    "the variable that drifted": (
        "drift",
        lambda name: with_drift(reason("drift", "red", "variable", name)),
        {"spare": "green", "risk": "red"},
    ),
    "what drifted under a column of PDs": (
        "drift",
        lambda name: with_drift(reason("drift", "red", name=name), reviewed="pd"),
        {"risk": "amber", None: "red"},
    ),
    "the column that leaks": (
        "leakage",
        lambda name: with_column(name, leak="sure_sign", left_out=True),
        {"spare": "green", "risk": "red"},
    ),
    "the sign of a leak": (
        "leakage",
        lambda sign: with_column("risk", leak=sign, left_out=True),
        {"one_sided": "amber", "ranks": "red"},
    ),
    "what a column of PDs has learnt": (
        "leakage",
        lambda names: case(reviewed="pd", learnt_leaks=names),
        {(): "green", ("spare",): "red"},
    ),
    "the validation's reason": (
        "concentration",
        lambda code: case(validation={"reasons": [reason(code, "amber")]}),
        {"pds_conservative": "green", "concentration": "amber"},
    ),
    "the part that failed": (
        "incomplete",
        lambda part: case(not_run=[NotRun(part=part, needs="Data.", error=Notice("singular", ""))]),
        {"tail_risk": "green", "drift": "amber"},
    ),
    "the back-test's light": (
        "forecast_failed",
        lambda light: altered(
            case(back_test=stored_review().back_test), back_test={"light": light}
        ),
        {"green": "green", "amber": "amber", "red": "red"},
    ),
    "the stress test's breach": (
        "forecast_failed",
        lambda breached: altered(
            case(stress=stored_review().stress),
            stress={
                "back_test": stored_review().stress.back_test.model_copy(
                    update={"breached": breached}
                )
            },
        ),
        {False: "green", None: "green", True: "red"},
    ),
}


@pytest.mark.parametrize("moved", CONSTANTS)
def test_a_case_that_crosses_a_fixed_limit_turns_its_finding(moved):
    code, evidence, lights = CONSTANTS[moved]
    assert {value: light_of(code, judged(evidence(value))) for value in lights} == lights


def test_every_code_is_reached():
    codes = {row[1] for row in PAIRS + SINGLES} | {row[0] for row in CONSTANTS.values()}
    assert codes == set(get_args(FindingCode))


@pytest.mark.parametrize(
    ("part", "light", "severity"),
    [
        ("period", "amber", "amber"),
        ("group", "amber", "amber"),
        ("portfolio", "amber", "amber"),
        ("period", "red", "red"),
        ("portfolio", "red", "red"),
    ],
)
def test_a_small_miss_in_a_grade_leaves_the_light_to_the_other_misses(part, light, severity):
    evidence = missed_in_a_grade(0.02, reason("pds_too_low", light, part, "2024"))
    assert light_of("miscalibrated", judged(evidence)) == severity


@pytest.mark.parametrize(("gap", "direction"), [(0.5, "more"), (-0.5, "less")])
def test_telling_blanks_are_told_with_their_direction(gap, direction):
    text = finding("data_quality", judged(with_column("risk", missing_gap=gap))).evidence
    assert f"risk is blank far {direction} often among the defaults, by 50 " in text


def test_one_segment_is_called_one():
    title = finding("weak_segment", judged(with_a_segment(3, 20))).title
    assert title == "The PDs are too low in one segment"


def test_the_title_names_both_faults_of_the_segments_that_it_tells():
    low, high = with_a_segment(3, 20), with_a_segment(0.3, -7)
    conservative = high.validation.weak_segments[0].model_copy(update={"rule": "another"})
    segments = [*low.validation.weak_segments, conservative]
    told = finding("weak_segment", judged(altered(low, validation={"weak_segments": segments})))
    assert told.title == "The PDs are too low in one segment, and far too high in one segment"
    assert told.evidence.count("Where spare is 0 or less") == 2


def test_a_cliff_is_amber_at_most_where_no_cutoff_is_known():
    request = sound().requests.instability.model_copy(update={"cutoff": None})
    evidence = altered(with_cliffs(risk=0.3), requests={"instability": request})
    assert light_of("unstable", judged(evidence)) == "amber"


def test_a_cliff_that_is_over_five_times_rarer_goes_unnamed():
    evidence = with_cliffs(**{"rent and rates": 0.5, "age": 0.1, "term": 0.099})
    unstable = finding("unstable", judged(evidence))
    assert unstable.variables == ["rent and rates", "age"]
    assert "in rent and rates or age alone" in unstable.evidence


@pytest.mark.parametrize(("correlation", "is_told"), [(0.24, True), (0.241, False), (None, False)])
def test_only_a_usual_correlation_may_explain_a_miss(correlation, is_told):
    figures = {"reasons": [reason("pds_too_low", "red")], "explaining_correlation": correlation}
    text = finding("miscalibrated", judged(case(validation=figures))).evidence
    assert ("One unusual year" in text) == is_told


@pytest.mark.parametrize(("highest_auc", "ending"), [(0.499, "upside down"), (0.5, "poorly")])
def test_a_ranking_is_upside_down_if_its_whole_interval_is_under_a_half(highest_auc, ending):
    figures = {"reasons": [reason("weak_ranking", "red")], "auc_interval": (0.4, highest_auc)}
    assert finding("weak_ranking", judged(case(validation=figures))).title.endswith(ending)


@pytest.mark.parametrize(("information", "named"), [(0.049, []), (0.05, ["spare"])])
def test_a_challenger_s_variable_is_named_if_it_is_useful(information, named):
    update = {"variable": "spare", "information_value": information}
    table = sound().fit.binning[0].model_copy(update=update)
    evidence = altered(with_challenger(0.1), fit={"binning": [table]})
    assert finding("beaten_by_challenger", judged(evidence)).variables == named


@pytest.mark.parametrize(("lowest_gain", "is_told"), [(0, False), (1, True)])
def test_a_challenger_s_gain_is_told_if_its_whole_interval_is_a_gain(lowest_gain, is_told):
    update = {"difference": 500, "difference_interval": (lowest_gain, 999)}
    money = sound().comparison.money.model_copy(update=update)
    evidence = altered(with_challenger(0.1), comparison={"money": money})
    beaten = finding("beaten_by_challenger", judged(evidence, exposure="amount"))
    assert (beaten.at_stake, "earned 500 more" in beaten.evidence) == (500, is_told)


@pytest.mark.parametrize(
    "code",
    [
        "proof_failed",
        "blanks_look_good",
        "scaling_assumed",
        "class_weights",
        "missing_as_zero",
        "share_above_one",
    ],
)
def test_a_warning_counts_by_its_code_and_not_by_its_words(code):
    assert judged(warned(code)).verdict == "amber"
    assert judged(case(warnings=[Notice("missing_values", code)])).verdict == "green"


def test_red_findings_come_first_and_then_the_most_money():
    evidence = altered(
        with_cliffs(risk=0.05),
        cliffs={"expected_loss_moved": 10},
        overfitting={"expected_slope": 0.7},
        data_quality={"impossible": 1},
        back_test=stored_review().back_test.model_copy(update={"light": "red"}),
    )
    judgement = judged(evidence)
    codes = [finding.code for finding in judgement.findings]
    assert codes == ["forecast_failed", "unstable", "overfit", "data_quality"]
    lights = {run.part: run.light for run in judgement.parts}
    assert (lights["instability"], lights["leakage"]) == ("amber", "green")
    assert lights["conservatism"] is None
