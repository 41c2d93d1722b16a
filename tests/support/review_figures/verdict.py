"""Page one of a review, and the tables of how its verdict was reached."""

import numpy as np
import pandas as pd
from scipy.special import logit
from sklearn.metrics import log_loss

import scorerisk
from tests.support.review_figures import oracles
from tests.support.review_figures.case import LGD
from tests.support.review_figures.page import About, Page, agrees
from tests.support.review_figures.validation import cross_off_low_grades

RULES = [
    ["The AUC is under", 0.7, 0.6],
    ["The defaults are more than this times those expected", 1.1, 1.2],
    ["A miss in grades or segments, over all expected defaults, is", None, 0.05],
    ["The stability index is over", 0.1, 0.25],
    ["One variable's AUC is over", 0.85, 0.95],
    ["The calibration slope is under", 0.8, 0.6],
    ["The AUC is lower on unseen loans by", 0.05, 0.15],
    ["The challenger's AUC is higher by", 0.01, 0.05],
    ["The share at a cliff of 3x is over", 0.01, 0.1],
    ["The share of unstable applicants is over", 0.25, None],
    ["A variable's share of blanks is over", 0.5, None],
    ["A group's acceptance ratio is under", 0.8, None],
    ["The share of rejected applicants is over", 0.2, None],
    ["The defaults are fewer than", 50, None],
    ["For a test, the p-value must also be under", 0.05, 0.01],
]


def hold_the_data(page, case):
    front, loans, rows = page["Page one"], case.loans, case.rows
    front.says("Data: data frame ({} rows)", len(case.frame))
    front.says("Compared with: data frame ({} rows)", lambda: [len(case.reference)])
    front.says("AUC {}\n", oracles.auc(loans.bad, loans.pd))
    front.says("Default rate {}", loans.bad.mean())
    front.says("Mean PD {}", loans.pd.mean())
    covered = "covers {} loans with {} defaults, where bad is {}."
    front.says(covered, *oracles.seen(loans), 1)
    front.says("was fitted on {} variables", lambda: [len(case.scorecard.variables)])
    front.says("The model uses {names} and {} more.", lambda names: [_unnamed(case, names)])
    front.says("alone has an AUC of {}", lambda: [_strongest(case)])

    def gap(name):
        blank = rows[name].isna().groupby(rows.bad).mean()
        return [100 * (blank[1] - blank[0])]

    for name in rows.columns:
        blank = f"{name} is blank far more often among the defaults, by {{}} percentage points"
        front.says(blank, lambda name=name: gap(name))
        front.says(f"blank for many loans: {name} in {{}}", rows[name].isna().mean())
    examined = [facts.name for facts in case.review.data_quality.columns]
    repeats = case.frame[case.is_known].duplicated([*examined, "bad"]).sum()
    front.says("{} rows are the same as an earlier one", repeats)

    tables = page["How the verdict was reached"]
    tables.shows("The parts of the review", ["Part", "Light"], [[..., ...]] * 14)
    tables.shows("The rules of the verdict", ["A finding is made if", "Amber", "Red"], RULES)
    names = tables.labels("The variables, each on its own")
    assert sorted(names) == sorted(examined)
    tables.shows(
        "The variables, each on its own",
        ["Variable", "In the model", "Blank", "AUC", "Sign of a leak"],
        [[name, ..., rows[name].isna().mean(), _single_auc(case, name), ...] for name in names],
    )
    for facts in case.review.data_quality.columns:
        least, most = oracles.auc_bounds(rows[facts.name], rows.bad)
        assert least - 0.01 <= facts.auc <= most + 0.01, facts.name
    _hold_the_warnings(tables, case)
    page["Sign-off"].text += str(page["Sign-off"].tables.pop(0))


def _single_auc(case, name):
    """Leaving out one copy of a weighted row is not quite leaving out the row."""
    found = oracles.single_auc(case.rows[name], case.rows.bad)
    return About(found, 0.02) if "weight" in case.options else found


def _hold_the_warnings(part, case):
    rows, bad = case.rows, case.rows.bad
    part.says("Left out {} rows of {}", (~case.is_known).sum(), len(case.frame))
    part.says(
        "{} of the rows with an outcome count as bad ({} of {})", bad.mean(), bad.sum(), len(bad)
    )
    part.says("it holds '{}', '{}', and what counts as bad is '{}'", 0, 1, 1)
    for name in rows.select_dtypes("number"):
        codes = sorted(set(rows[name][rows[name] < 0]))
        for count in (3, 2, 1):
            part.says(f"{', '.join(['{}'] * count)} in '{name}'", lambda codes=codes: codes)
        part.says(
            f"'{name}' has only goods or only bads in the bin '{{}} or more'",
            lambda name=name: [
                lambda low: bad[rows[name] >= float(low.replace(",", ""))].nunique() == 1
            ],
        )
    coded = (rows.select_dtypes("number") < 0).any().sum()
    part.says("and {} more columns", lambda: [coded - _codes_named(part.text)])


def _codes_named(text):
    return next(line for line in text.splitlines() if "special codes" in line).count("# in '")


def hold_the_attachments(page, case):
    for field, title in (("stress", "Stress"), ("back_test", "Back-test")):
        if field in case.jobs:
            page[title].repeats(Page.of(case.jobs[field]).parts[0])
    front, tested, stressed = page["Page one"], *map(case.jobs.get, ("back_test", "stress"))
    if tested:
        above, below = (
            sum(it.breach == side for it in tested.dates) for side in ("above", "below")
        )
        front.says(
            "Of {} past forecasts, the loss was above the {} VaR in {}, and far below the forecast "
            "in {}",
            *(len(tested.dates), tested.level, above, below),
        )
    if stressed:
        (top,) = stressed.sources.combined.measures
        front.says(
            "the actual loss was {}, against a {} VaR of {}",
            *(stressed.back_test.realised_loss, top.level, top.var),
        )


def _unnamed(case, names):
    return len(case.model.spec.to_model().effects) - len(names.split(", "))


def _strongest(case):
    others = case.rows.drop(columns="bad")
    return max(oracles.single_auc(others[name], case.rows.bad) for name in others)


def hold_the_pds(page, case):
    front, loans = page["Page one"], case.loans
    auc, rate = oracles.auc(loans.bad, loans.pd), loans.bad.mean()
    front.says("{} of the loans defaulted, against a mean PD of {}.", rate, loans.pd.mean())
    front.says("Its AUC is {}, where {} is a coin and the rules ask for {}.", auc, 0.5, 0.7)
    front.says("Its AUC is {}, against {} when it was built", auc, case.options.get("initial_auc"))
    front.says(
        "the calibration slope is {}, where {} is right",
        lambda: [oracles.slope(loans.bad, loans.pd), 1],
    )
    front.says("Expect a calibration slope of {}, where {} is", lambda: [_shrunk_slope(case), 1])
    front.says("Its AUC is {} on the fitted loans, but {}", lambda: [case.scorecard.auc, auc])
    front.says("at an asset correlation of {}", lambda: [oracles.explaining_correlation(loans)])
    largest = loans.grade.value_counts(normalize=True)
    front.says("The grade {} holds {} of them", largest.idxmax(), largest.max())

    by_grade = loans.groupby("grade")
    ratios = by_grade.bad.sum() / by_grade.pd.sum()
    low = cross_off_low_grades(front, ratios)
    front.says("where the defaults reach {} times those expected", ratios[low].max())
    losses = LGD * loans.exposure * loans.pd
    shortfall = (losses.groupby(loans.grade).sum() * (ratios - 1))[low].sum()
    front.says("too low for part of the book  {light}, {} at stake", lambda light: [shortfall])
    calibrated = LGD * loans.exposure @ oracles.with_mean(loans.pd, rate)
    front.says("PDs are too low  {light}, {} at stake", lambda light: [calibrated - losses.sum()])


def _shrunk_slope(case):
    loans = case.loans
    gain = log_loss(loans.bad, np.full(len(loans), loans.bad.mean())) - log_loss(
        loans.bad, loans.pd
    )
    return 1 - (len(case.model.coefficients) - 1) / (2 * len(loans) * gain)


def hold_the_changes(page, case):
    earlier, front = case.jobs.get("previous"), page["Page one"]
    if earlier:
        front.text = front.text.replace(f"The review of {earlier.job['finished_at'][:10]}", "")
        front.says("It had {} loans and this one has {}", earlier.validation.count, len(case.loans))
        found = earlier.validation
        front.says("Its AUC was {}, and its default rate {}", found.auc, found.default_rate)


def hold_the_cliffs(page, case):
    """Every applicant is scored again, with each variable moved up and down by its radius."""
    request = case.review.requests.instability
    if request is None:
        return
    rows, model = case.rows, case.reviewed_model
    effects = {effect.name: effect for effect in model.spec.to_model().effects}
    ends = {name: _ends(rows[name], request, effects[name]) for name in request.radii}
    moved = [rows.assign(**{name: end}) for name in ends for end in ends[name]]
    scored = scorerisk.score(pd.concat([rows, *moved])[list(effects)], model).pd.to_numpy()
    pds, beyond = scored[: len(rows)], scored[len(rows) :].reshape(len(ends), 2, len(rows))
    steps = np.abs(logit(beyond) - logit(pds))
    matters = np.abs(beyond - pds) > 0.1
    if "cutoff" in case.options:
        matters = (beyond <= case.cutoff) != (pds <= case.cutoff)
    at_cliff = matters & (steps >= np.log(3))

    def cliff(name):
        at = list(ends).index(name)
        near = _most_crossed(rows[name].to_numpy(), ends[name], at_cliff[at], effects[name].edges)
        odds = np.exp(np.median(steps[at][at_cliff[at]]))
        return near, request.radii[name], odds, at_cliff[at].any(axis=0).mean()

    front, tables = page["Page one"], page["How the verdict was reached"]
    shares = pd.Series(at_cliff.any(axis=1).mean(axis=1), list(ends))
    names = tables.labels("Cliffs")
    assert list(shares[names]) == sorted(shares[shares > 0], reverse=True)[:10]
    cliffs = {name: cliff(name) for name in names}
    tables.shows(
        "Cliffs",
        ["Variable", "Near", "Small change", "Odds change by", "Applicants"],
        [[name, *own[:2], ("{}x", own[2]), own[3]] for name, own in cliffs.items()],
    )
    front.says("For {} of the applicants, a small change", at_cliff.any(axis=(0, 1)).mean())
    front.says(
        "Where {name} is near {}, a change of {} multiplies the odds of default by {}",
        lambda name: cliffs[name][:3],
    )
    at_stake = (np.abs(beyond - pds) * at_cliff).max(axis=(0, 1)) @ case.loans.exposure * LGD
    front.says("very different PDs  {light}, {} at stake", lambda light: [at_stake])


def _ends(values, request, effect):
    low, high = (request.bounds or {}).get(effect.name, (None, None))
    stays = values.isna() | values.isin(effect.special)
    ends = [values + side * request.radii[effect.name] for side in (-1, 1)]
    if effect.name in (request.integer or ()):
        ends = [end.round() for end in ends]
    return np.array([end.clip(low, high).mask(stays, values) for end in ends])


def _most_crossed(values, ends, at_cliff, edges):
    crossings = {edge: (at_cliff & ((values < edge) != (ends < edge))).sum() for edge in edges}
    best = [edge for edge, count in crossings.items() if count == max(crossings.values())]
    return lambda printed: any(agrees(printed, edge) for edge in best)
