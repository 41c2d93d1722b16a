"""What a review runs, what it says it did not, and how it judges."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score

import scorerisk
from calibration.review import World, case
from scorerisk.errors import InputError
from tests.support.data import data_file

LOANS, SPEC, EARLIER = case(World(6_000, noise=1), None, 3)
MODEL = scorerisk.model(SPEC.model_dump(mode="json"))
LOANS["pd"] = scorerisk.score(LOANS, MODEL).pd
KNOWN = {"outcome": "bad", "exposure": "amount"}


def found(result):
    return {each.code: each for each in result.findings}


def absent(result):
    return {each.part: each for each in result.not_run}


def test_each_part_is_the_analysis_itself_and_the_rest_is_listed():
    loans = LOANS.drop(columns="pd")
    result = scorerisk.review(loans, MODEL, **KNOWN, cutoff=0.2)
    assert result.verdict == "green"
    assert result.validation.auc == pytest.approx(roc_auc_score(LOANS.bad, LOANS.pd))
    margin = scorerisk.conservatism(loans, MODEL, **KNOWN)
    assert result.model_risk == pytest.approx(margin.model_risk.capital)
    assert result.tail_risk.measures == scorerisk.tail_risk(loans, MODEL, **KNOWN).measures
    theirs = sm.Logit(LOANS.bad, sm.add_constant(logit(LOANS.pd))).fit(disp=0, cov_type="HC0")
    assert result.overfitting.slope == pytest.approx(theirs.params.iloc[1], rel=1e-5)
    assert result.overfitting.slope_se == pytest.approx(theirs.bse.iloc[1], rel=1e-3)
    assert list(absent(result)) == ["drift", "groups", "selection_bias", "stress", "back_test"]
    assert not absent(result).keys() & {each.part for each in result.parts}
    assert list(result.models) == ["challenger"]
    assert "result.not_run" in result.tables


def test_its_own_scorecard_is_judged_on_loans_that_it_has_not_seen():
    random = np.random.default_rng(0)
    noise = LOANS[["bad"]][:1_500].assign(**{f"z{at}": random.random(1_500) for at in range(30)})
    result = scorerisk.review(noise, outcome="bad")
    assert result.fit.auc > 0.55 > result.validation.auc
    assert found(result)["weak_ranking"].severity == "red"
    assert result.model.type == "scorecard"


def test_a_part_that_fails_or_is_required_rules_out_green():
    failed = scorerisk.review(LOANS, **KNOWN, pd="pd", reference=EARLIER)
    assert (failed.verdict, list(found(failed))) == ("amber", ["incomplete"])
    assert absent(failed)["drift"].error.code == "column_not_found"
    required = scorerisk.review(LOANS, **KNOWN, pd="pd", rules={"required": ["instability"]})
    assert "instability" in found(required)["incomplete"].evidence


def test_few_loans_are_never_green_and_a_later_review_says_what_changed():
    low = LOANS.assign(pd=LOANS.pd / 2)
    first = scorerisk.review(low, **KNOWN, pd="pd")
    shortfall = (LOANS.pd / 2 * LOANS.amount * 0.45).sum()
    assert found(first)["miscalibrated"].at_stake == pytest.approx(shortfall, rel=0.2)
    later = scorerisk.review(LOANS[:150], **KNOWN, pd="pd", previous=first)
    assert (first.verdict, later.verdict) == ("red", "amber")
    moves = {each.code: (each.before, each.now) for each in later.changes.findings}
    assert moves == {"thin_evidence": (None, "amber"), "miscalibrated": ("red", None)}
    assert "for lack of evidence alone" in " ".join(later.summary().split())


def test_a_red_that_comes_from_one_decile_names_it():
    low = LOANS.assign(pd=LOANS.pd.where(LOANS.pd > LOANS.pd.quantile(0.5), LOANS.pd / 100))
    rules = {"validation": {"miss": [1.05, 2]}}
    finding = found(scorerisk.review(low, **KNOWN, pd="pd", rules=rules))["miscalibrated"]
    assert (finding.severity, "largest in the PD deciles" in finding.evidence) == ("red", True)


def test_the_rules_decide():
    rules = {"validation": {"auc": [0.95, 0.9]}}
    assert scorerisk.review(LOANS, **KNOWN, pd="pd", rules=rules).verdict == "red"
    with pytest.raises(InputError, match="amber's limit"):
        scorerisk.review(LOANS, **KNOWN, rules={"slope": [0.5, 0.9]})


def test_a_leak_that_the_model_does_not_use_is_kept_from_its_challenger():
    loans = LOANS.drop(columns="pd").assign(recovered=LOANS.bad * LOANS.amount)
    result = scorerisk.review(loans, MODEL, **KNOWN)
    assert (result.verdict, "recovered" in result.fit.variables) == ("green", False)
    assert found(scorerisk.review(loans, **KNOWN))["leakage"].variables == ["recovered"]
    assert scorerisk.review(loans, **KNOWN, exclude=["recovered"]).verdict == "green"


def test_groups_and_rejects():
    random = np.random.default_rng(1)
    loans = LOANS.assign(sex=random.choice(["f", "m"], len(LOANS)), taken=LOANS.x0 < 0.5)
    loans["pd"] = expit(logit(loans.pd) + 1.2 * (loans.sex == "f"))
    accepted = {"column": "taken", "values": [True]}
    result = scorerisk.review(loans, **KNOWN, pd="pd", group="sex", cutoff=0.1, accepted=accepted)
    assert found(result)["disparity"].severity == "red"
    assert "sex" not in result.fit.variables
    assert f"{1 - loans.taken.mean():.0%} of the" in found(result)["selection_bias"].evidence


def test_odd_pds():
    flat = scorerisk.review(
        LOANS.assign(pd=LOANS.bad.mean())[["pd", "bad"]], outcome="bad", pd="pd"
    )
    assert found(flat)["weak_ranking"].severity == "red"
    sure = LOANS.pd.where(~LOANS.index.isin(LOANS.index[LOANS.bad == 1][:15]), 0)
    result = scorerisk.review(LOANS.assign(pd=sure), **KNOWN, pd="pd")
    assert ("overfit" in found(result), result.data_quality.impossible) == (False, 15)


@pytest.mark.parametrize("given", [{"pd": "pd"}, {"model": MODEL}])
def test_rejects_need_no_pd(given):
    taken = LOANS.index % 10 > 0
    loans = LOANS.assign(taken=taken, pd=LOANS.pd.where(taken), x0=LOANS.x0.where(taken))
    result = scorerisk.review(
        loans, **KNOWN, **given, accepted={"column": "taken", "values": [True]}
    )
    assert (result.verdict, result.validation.count) == ("green", taken.sum())
    assert "unscored_rows" in {each.code for each in result.warnings}


def test_oversampled_defaults_with_weights_are_sound():
    kept = LOANS[(LOANS.bad == 1) | (LOANS.index % 3 == 0)]
    result = scorerisk.review(kept.assign(w=3 - 2 * kept.bad), **KNOWN, pd="pd", weight="w")
    assert result.verdict == "green"
    assert "weights" in absent(result)["tail_risk"].needs


def test_a_few_graded_pds_leave_the_tail_unexamined_and_not_failed():
    graded = LOANS.pd.groupby(LOANS.pd.rank() // 1_201).transform("mean")
    loans = LOANS[["bad", "amount"]].assign(pd=graded)
    tail = absent(scorerisk.review(loans, **KNOWN, pd="pd"))["tail_risk"]
    assert tail.error is None
    assert "distinct PDs" in tail.needs


def test_a_book_without_defaults_is_reviewed_if_it_has_pds():
    goods = LOANS[LOANS.bad == 0][:300]
    assert "thin_evidence" in found(scorerisk.review(goods, **KNOWN, pd="pd"))
    with pytest.raises(InputError, match="only one class"):
        scorerisk.review(goods, **KNOWN)


def test_users_text_stays_text_in_the_report(tmp_path):
    loans = LOANS.assign(**{"<img src=x>": LOANS.bad * 1.0})[:800]
    page = scorerisk.review(loans, **KNOWN, name="<i>").report(tmp_path / "r.html").read_text()
    assert ("<img src=x>" in page, "<i><" in page, "&lt;img src=x&gt;" in page) == (0, 0, 1)
    assert page.index("To do") < page.index("not examined") < page.index("Sign-off")


@pytest.mark.parametrize(
    ("name", "outcome", "code", "variables"),
    [
        ("hmeq.csv", "BAD", "data_quality", {"DEBTINC"}),
        ("thomas_loan_data.csv", "BAD", "weak_ranking", set()),
        ("amex_greene.csv", "CARDHLDR", "leakage", {"EXP_INC", "EXPRATIO", "DEFAULT"}),
    ],
)
def test_real_data(name, outcome, code, variables):
    result = scorerisk.review(data_file(name), outcome=outcome)
    assert set(found(result)[code].variables) == variables
    assert ("leakage" in found(result)) == (code == "leakage")
    assert not any(each.error for each in result.not_run)
