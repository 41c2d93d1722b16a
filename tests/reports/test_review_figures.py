"""Every number that a review prints, on the real data sets.

Each is read from the report's page and held against another calculation. A number, column, table
or chart that nothing holds fails the test, so a new one must be added to `review_figures`.
"""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import scorerisk
from tests.support.data import DCR, data_file, german_frame, portfolio
from tests.support.review_figures import models, money, validation, verdict
from tests.support.review_figures.case import Case
from tests.support.review_figures.page import Page

HOLDERS = (
    verdict.hold_the_data,
    verdict.hold_the_pds,
    verdict.hold_the_changes,
    verdict.hold_the_cliffs,
    verdict.hold_the_attachments,
    validation.hold_validation,
    validation.hold_drift,
    validation.hold_comparison,
    money.hold_conservatism,
    money.hold_tail_risk,
    models.hold_scorecard,
    models.hold_instability,
    models.hold_rejects,
)


def with_outcome(frame, column, bad=1):
    return frame.drop(columns=column).assign(bad=(frame[column] == bad) * 1)


def logit_pds(frame, variables, *scored):
    fit = smf.logit(f"bad ~ {' + '.join(variables)}", frame).fit(disp=0)
    return [fit.predict(rows) for rows in scored]


def german():
    """A logit on the loans that it was fitted on, with drift from the shorter ones."""
    frame = with_outcome(german_frame(), "default", 2)
    frame["sex"] = np.where(frame.pop("personal_status").isin(["A92", "A95"]), "women", "men")
    variables = list(frame.columns.drop(["bad", "sex"]))
    model = scorerisk.fit(frame, outcome="bad", variables=variables, cross_validate=False).model
    earlier = frame[frame.duration <= 24]
    pds, earlier_pds = logit_pds(frame, variables, frame, earlier)
    options = {"exposure": "credit_amount", "group": "sex", "cutoff": 0.2, "initial_auc": 0.9}
    return Case(frame, options, model, pds, earlier, earlier_pds)


def hmeq():
    frame = with_outcome(pd.read_csv(data_file("hmeq.csv")), "BAD")
    return Case(frame, {"exposure": "LOAN", "cutoff": 0.2}, reference=frame[:2_000])


def weighted():
    """A sample of every default, and of few of the good loans that have no debt ratio."""
    frame = with_outcome(pd.read_csv(data_file("hmeq.csv")), "BAD")
    frame["weight"] = np.where(frame.bad == 1, 1, np.where(frame.DEBTINC.isna(), 20, 2))
    frame["job"] = np.where(frame.pop("JOB") == "Other", "other", "named")
    given = {"outcome": "bad", "type": "scorecard", "cross_validate": False}
    model = scorerisk.fit(frame[::2], variables=["LOAN", "DELINQ", "DEBTINC"], **given).model
    options = {"weight": "weight", "exposure": "LOAN", "group": "job", "cutoff": 0.2}
    return Case(frame, options, model, scorerisk.score(frame, model).pd)


def heloc():
    frame = with_outcome(pd.read_csv(data_file("heloc.csv")), "RiskPerformance", "Bad")
    return Case(frame, {})


def thomas():
    """Grades whose PDs are too low, after a review of a larger book."""
    frame = with_outcome(pd.read_csv(data_file("thomas_loan_data.csv"), sep=";"), "BAD")
    (pds,) = logit_pds(frame, ["YOB", "DAINC", "DOUTCC"], frame)
    frame["grade"] = pd.cut(pds, [0, 0.1, 0.2, 0.38, 0.4, 1], labels=False) + 1
    frame["pd"] = 0.8 * pds.groupby(frame.grade).transform("mean")
    larger = pd.concat([frame[["pd", "bad"]]] * 3)
    previous = scorerisk.review(larger, outcome="bad", pd="pd")
    options = {"pd": "pd", "grade": "grade", "grade_order": list(range(1, 9))}
    return Case(frame, options, pds=frame.pd, jobs={"previous": previous})


def taiwan():
    """The PDs of a poor logit. The file has no dates or leaks, so those are dealt out."""
    table = portfolio("taiwan_default.xlsx")
    variables = ["LIMIT_BAL", "AGE", "PAY_0", "BILL_AMT1", "PAY_AMT1"]
    names = [*variables, "SEX", "PAY_2", "PAY_6", table.names[-1]]
    frame = with_outcome(pd.DataFrame({name: table.numbers(name) for name in names}), names[-1])
    frame["SEX"] = frame.SEX.map({1: "men", 2: "women"})
    frame["year"] = 2001 + frame.index // 10_000
    frame["called"] = frame.bad.mask(frame.index % 8 == 0, 1 - frame.bad)
    (frame["pd"],) = logit_pds(frame[::3], variables, frame)
    options = {"pd": "pd", "exposure": "LIMIT_BAL", "group": "SEX", "period": "year"}
    return Case(frame, options | {"asset_correlation": 0.001}, pds=frame.pd)


def amex():
    frame = with_outcome(pd.read_csv(data_file("amex_greene.csv")), "DEFAULT")
    variables = ["AGE", "INCOME", "MAJORDRG", "ACBINQ", "CPTOPNB", "CPTAVRV", "CBURDEN", "BANKBOTH"]
    accepted = {"column": "CARDHLDR", "values": [1]}
    return Case(frame[[*variables, "CARDHLDR", "bad"]], {"accepted": accepted})


def audit():
    """A model from SAS, with SAS's own PDs."""
    frame = with_outcome(pd.read_csv(data_file("audit.csv")), "Adjusted")
    pds = pd.read_csv(data_file("audit_sas_logit_expected.csv")).EM_EVENTPROBABILITY
    model = scorerisk.model(data_file("audit_sas_logit.pmml"))
    return Case(frame, {"exposure": "Income", "group": "Gender"}, model, pds)


def mortgages():
    """With a stress test and a back-test attached."""
    panel = pd.read_csv(data_file("dcr.csv.gz"))
    panel = panel[panel.id.isin(panel.id.unique()[:1_500])]
    setup = {"outcome": DCR["outcome"], "panel": DCR["panel"]}
    variables = ["FICO_orig_time", "interest_rate_time"]
    hazard = scorerisk.fit(panel, type="hazard", variables=variables, as_of=26, **setup).model
    setup |= {"exposure": "balance_time", "horizon": 8, "simulations": 400}
    jobs = {
        "stress": scorerisk.stress(panel, hazard, as_of=26, **setup),
        "back_test": scorerisk.back_test(panel, hazard, dates=[26, 34], method="paper", **setup),
    }
    loans = with_outcome(panel.groupby("id").last()[[*variables, "default_time"]], "default_time")
    return Case(loans.reset_index(drop=True), {}, jobs=jobs)


def faults(page, case):
    for hold in HOLDERS:
        hold(page, case)
    return [fault for part in page.parts for fault in part.faults(case.names)]


@pytest.mark.parametrize(
    "make", [german, hmeq, weighted, heloc, thomas, taiwan, amex, audit, mortgages]
)
def test_every_number_is_held(make):
    case = make()
    page = Page.of(case.review)
    assert not any(part.error for part in case.review.not_run)
    found = faults(page, case)
    assert not found, "\n".join(found)
    assert sum(part.held for part in page.parts) > 500


@pytest.fixture(scope="module")
def small():
    return thomas()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda html: html.replace("</dl>", "<dt>Gini</dt><dd>0.3</dd></dl>"), "Gini 0.3"),
        (lambda html: html.replace("<td></td>", "<td>7 of 9</td>"), "7 of 9"),
        (lambda html: html.replace(">1,225<", ">1,226<"), "printed 1,226"),
        (lambda html: html.replace("</main>", "<table><caption>New</caption></table>"), "table"),
    ],
)
def test_a_number_cannot_hide(small, change, fault):
    page = Page.of(small.review, change)
    assert fault in " ".join(faults(page, small))


def test_a_column_cannot_hide(small):
    page = Page.of(small.review, lambda html: html.replace("Blank</th>", "Blank</th><th>KS</th>"))
    with pytest.raises(AssertionError, match="each on its own"):
        faults(page, small)


def test_the_saved_report_and_the_terminal_have_no_other_numbers(small, tmp_path):
    saved = Page(small.review.report(tmp_path / "review.html").read_text())
    held = Page.of(small.review)
    words = [[(part.text.split(), part.tables) for part in page.parts] for page in (saved, held)]
    assert words[0] == words[1]
    number = re.compile(r"\d[\d,.]*\d|\d")
    summary = small.review.summary(200).replace(small.review.challenger_model_id, "")
    assert set(number.findall(summary)) <= set(number.findall(str(words[1])))
