"""The parts of a review's report on ranking, calibration, drift and the challenger."""

import re

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import brier_score_loss

import scorerisk
from scorerisk.book.plain_rules import plain_rule
from tests.support.review_figures import oracles
from tests.support.review_figures.case import INCOME, LGD
from tests.support.review_figures.page import About, agrees

DIAGONAL = [[0, 1], [0, 1]]
TESTS = ["Test", "Value", "Amber", "Red", "Light"]


def hold_validation(page, case):
    part, loans = page["Validation"], case.loans
    auc, error = (
        oracles.auc(loans.bad, loans.pd),
        oracles.delong_error(loans.bad, loans.weight, loans.pd),
    )
    part.says(
        f"Of {{}} {'rows' if 'weight' in case.options else 'loans'}, "
        "{} defaulted, against a mean probability of default (PD) of {}.",
        *(oracles.seen(loans)[0], loans.bad.mean(), loans.pd.mean()),
    )
    part.says(
        "The AUC is {} ({} interval {} to {}), the Gini {} and the KS {}.",
        *(auc, 0.95, *stats.norm.interval(0.95, auc, error)),
        *(2 * auc - 1, oracles.ks(loans.bad, loans.pd)),
    )
    part.says("its AUC is clearly under {}", 0.6 if auc + 3 * error < 0.6 else 0.7)
    part.says("The AUC has fallen by {}", lambda: [case.options["initial_auc"] - auc])
    part.says("are too low: the defaults are {} times", loans.bad.mean() / loans.pd.mean())
    part.says("conservative: the defaults are {} of those", loans.bad.mean() / loans.pd.mean())
    part.says("An asset correlation of {} would", lambda: [oracles.explaining_correlation(loans)])
    part.says("Basel's formula assumes {} to {}", *oracles.retail_correlation(np.ones(1)), 0.24)
    part.says("move together with an asset correlation of {}", case.correlation)
    part.draws(
        "Ranking", lambda x, y, *_: [*oracles.on_the_roc(loans.bad, loans.pd, x, y), *DIAGONAL]
    )
    _hold_the_rules(part)
    _hold_the_tests(part, case, auc, error)
    _hold_the_grades(part, case)
    _hold_the_periods(part, case)
    _hold_the_groups(page, case)
    _hold_what_the_analysis_finds(page, case)


def worth(case, loans, grade=None):
    """Of weighted loans it comes from the validation, and the calibration study vouches for it."""
    if "weight" not in case.options:
        return len(loans)
    found = case.review.validation
    count = (found if grade is None else found.grades[grade - 1]).effective_count
    assert oracles.seen(loans)[0] / 10 < count < 1.05 * len(loans)
    return count


def _hold_the_rules(part):
    part.says("amber from {} more defaults than expected, and red from {}", 0.1, 0.2)


def _hold_the_tests(part, case, auc, error):
    def chance(value):
        return [("p {}", value), ("under {}", 0.05), ("under {}", 0.01)]

    def concentration():
        shares = loans.grade.value_counts(normalize=True)
        index = 1 + np.log((shares**2).sum()) / np.log(len(case.options["grade_order"]))
        return [index, ("over {}", 0.2), ("over {}", 0.3)]

    def over_the_periods():
        gaps = (loans.bad - loans.pd).groupby(case.rows[case.options["period"]]).mean()
        return [("p {}", stats.ttest_1samp(gaps, 0, alternative="greater").pvalue), None, None]

    loans = case.loans
    by_grade = [worth(case, members, grade) for grade, members in loans.groupby("grade")]
    tests = {
        "Ranking (AUC)": lambda: [auc, ("under {}", 0.7), ("under {}", 0.6)],
        "AUC against its initial value": lambda: chance(
            stats.norm.cdf(auc, case.options["initial_auc"], error)
        ),
        "Mean PD (Jeffreys)": lambda: chance(oracles.jeffreys(loans, worth(case, loans))),
        "Mean PD (correlated defaults)": lambda: chance(oracles.too_low(loans, case.correlation)),
        "Calibration (Hosmer-Lemeshow)": lambda: chance(oracles.hosmer_lemeshow(loans, by_grade)),
        "Concentration in grades": concentration,
        "Mean PD over the periods": over_the_periods,
    }
    part.shows("Tests", TESTS, [[name, *tests[name](), ...] for name in part.labels("Tests")])


def _hold_the_grades(part, case):
    def chance(loans):
        if case.correlation is None:
            return oracles.jeffreys(loans, worth(case, loans, loans.grade.iloc[0]))
        bads, mean = loans.bad.sum(), loans.pd.mean()
        return oracles.chance_of_at_least(bads, len(loans), mean, case.correlation)

    grades = case.loans.groupby("grade")
    test = "Jeffreys p" if case.correlation is None else "Correlated p"
    part.shows(
        "Grades, from",
        ["Grade", "Loans", "Defaults", "PD", "Default rate", test, "Light"],
        [
            [grade, *oracles.seen(own), own.pd.mean(), own.bad.mean(), chance(own), ...]
            for grade, own in grades
        ],
    )
    pds, rates = grades.pd.mean(), grades.bad.mean()
    part.draws("Calibration by grade", lambda *_: [pds, rates, *[[0, pds.max()]] * 2])
    ratios = rates / pds
    for grade, ratio in ratios.items():
        part.says(f"too low in the grade {grade}: the defaults are {{}} times", ratio)
    cross_off_low_grades(part, ratios)


def cross_off_low_grades(part, ratios):
    """Those that the text says are too low, which they must be."""
    named = []

    def cross_off(match):
        named.extend(map(int, re.findall(r"\d+", match[0])))
        return "in the grades"

    part.text = re.sub(r"in the (PD decile|grade)s? \d+((, | and )\d+)*", cross_off, part.text)
    assert (ratios[named] > 1.1).all()
    return named


def _hold_the_periods(part, case):
    if "period" not in case.options:
        return
    periods = case.loans.groupby(case.rows[case.options["period"]])
    part.shows(
        "Periods, from",
        ["Period", "Loans", "PD", "Default rate", "AUC", "Too low, p", "PSI", "Light"],
        [
            [
                *(str(period), len(own), own.pd.mean(), own.bad.mean()),
                *(oracles.auc(own.bad, own.pd), oracles.too_low(own, case.correlation), None, ...),
            ]
            for period, own in periods
        ],
    )
    places = range(len(periods))
    lines = [places, periods.bad.mean(), places, periods.pd.mean()]
    part.draws("By period", lambda *_: lines, list(map(str, periods.groups)))


def _hold_the_groups(page, case):
    if "group" not in case.options:
        return
    part, front, column = page["Validation"], page["Page one"], case.frame[case.options["group"]]
    rates = (case.applicants.pd <= case.cutoff).groupby(case.copied(column)).mean()
    part.shows(
        "Groups, from",
        ["Group", "Applicants", "Accepted", "Ratio", "PD", "Default rate", "AUC", "PDs' light"],
        [
            [
                *(name, (column == name).sum(), rates[name], rates[name] / rates.max()),
                *(own.pd.mean(), own.bad.mean(), oracles.auc(own.bad, own.pd), ...),
            ]
            for name, own in case.loans.groupby(case.rows[column.name])
        ],
    )
    part.says("One under {} is flagged", 0.8)
    part.says("accepts the group {name} only {} times", lambda name: [rates[name] / rates.max()])
    front.says(
        "cutoff of {} accepts {} of {name}, against {} of",
        lambda name: [case.cutoff, rates[name], rates.max()],
    )


def rule_in_words(conditions, joined_by):
    """The words, which must give each of the rule's ends."""
    words = plain_rule(conditions, joined_by)
    for condition in conditions:
        said = plain_rule([condition]).removeprefix(condition.variable).split()
        for end in {condition.low, condition.high} - {None}:
            assert any(agrees(word, end) for word in said), words
    return words


def _hold_what_the_analysis_finds(page, case):
    """The search for weak segments and the importance come from a validation that is run alone."""
    part, front, loans = page["Validation"], page["Page one"], case.loans
    source = {"model": case.model} if case.model else {"pd": "pd"}
    searched = case.review.validation.searched
    alone = scorerisk.validation(
        case.frame.assign(pd=case.sampled.pd),
        outcome="bad",
        variables=searched,
        **source | case.shared("accepted", "exposure", "period", "asset_correlation", "weight"),
    )
    part.says("No weak segment was found in {} variables", len(alone.searched))
    rows, in_money = [], "exposure" in case.options
    for segment in alone.weak_segments:
        own = loans[oracles.holds(segment.conditions, case.rows)]
        share, rate, mean = len(own) / len(loans), own.bad.mean(), own.pd.mean()
        stake = segment.expected_loss_at_stake if in_money else segment.excess_defaults
        rows.append([rule_in_words(segment.conditions, "; "), share, mean, rate, stake])
        where, seen = f"Where {rule_in_words(segment.conditions, ' and ')}", "{} defaulted against"
        front.says(f"{where} ({{}} of the loans), {seen} a PD of {{}}", share, rate, mean)
        part.says(f"{where}, {seen} a PD of {{}}, which leaves {{}} out", rate, mean, stake)
        part.says(f"{where}, {seen} a PD of {{}}", rate, mean)
        for each in (front, part):
            each.text = each.text.replace(f"{where},", "Where").replace(f"{where} (", "Where")
    last = "Loss at stake" if in_money else "Extra defaults"
    part.shows("Weak segments", ["Loans where", "Share", "PD", "Default rate", last], rows)
    front.says("segment{s} {light}, {} at stake", lambda s, light: [rows[0][-1]])
    _hold_the_importance(part, alone)
    if case.model and "weight" in case.options:
        for effect in case.model.spec.to_model().effects:
            points = effect.log_odds(case.rows[effect.name].to_numpy(float)) * 20 / np.log(2)
            spread = np.abs(points - points.mean()).mean()
            assert abs(alone.importance[effect.name] / spread - 1) < 0.1, "from a sample of rows"


def _hold_the_importance(part, alone):
    points = pd.Series(alone.importance, dtype=float)
    part.shows(
        "What moves the score most",
        ["Variable", "Points", "Share"],
        [[name, own, own / points.sum()] for name, own in points.items()][:20],
    )


def _is_near_the_textbook(index, before, now):
    """Heavy values bring further bins, which can only show more."""
    textbook = oracles.textbook_index(before, now)
    has_heavy = max(side.value_counts(normalize=True).max() for side in (before, now)) >= 0.1
    assert 0.8 * textbook - 0.01 <= index <= (2 if has_heavy else 1.2) * textbook + 0.02, (
        before.name
    )


def hold_drift(page, case):
    if case.reference is None:
        return
    part, front = page["Drift"], page["Page one"]
    before, now = case.reference_pds, case.pds
    if now is None:
        model = case.scorecard.model
        before, now = (scorerisk.score(side, model).pd for side in (case.reference, case.frame))
    psi = oracles.stability_index(pd.Series(before).round(12), pd.Series(now).round(12))
    names = part.labels("Drift in each variable")
    indices = {
        name: oracles.stability_index(case.reference[name], case.frame[name]) for name in names
    }
    part.shows(
        "Drift in each variable",
        ["Variable", "Stability index", "Light"],
        [[name, index, ...] for name, index in indices.items()],
    )
    found = case.review.drift
    _is_near_the_textbook(found.psi, pd.Series(before).round(12), pd.Series(now).round(12))
    for drift in found.characteristics:
        sides = case.reference[drift.variable], case.frame[drift.variable]
        _is_near_the_textbook(drift.index, *sides)
    limits = ("over {}", 0.1), ("over {}", 0.25)
    part.shows("Tests", TESTS, [["Population stability (PSI)", psi, *limits, ...]])
    part.says("its stability index is {}", psi)
    part.says("chance alone can raise a stability index above {}", 0.1)
    for name, index in (indices | {"the PDs": psi}).items():
        front.says(f"{{}} for {name}", index)
    front.says("Up to {} counts as stable", 0.1)
    _hold_the_rules(part)
    if case.model:
        alone = scorerisk.validation(case.frame, case.model, reference=case.reference)
        _hold_the_importance(part, alone)


def hold_comparison(page, case):
    if case.pds is None:
        return
    part, front = page["Comparison"], page["Page one"]
    sampled = case.sampled.assign(rival=case.held_out)[case.is_known]
    loans = case.loans.assign(rival=case.copied(sampled).rival)
    bad, both = loans.bad, (loans.pd, loans.rival)
    aucs = [oracles.auc(bad, pds) for pds in both]
    auc_p = 2 * stats.norm.sf(
        abs(aucs[0] - aucs[1]) / oracles.delong_error(bad, loans.weight, *both)
    )
    part.says(
        "On {} loans, the challenger's AUC is {} and the model's {} (p {})",
        *(len(sampled), aucs[1], aucs[0], auc_p),
    )
    front.says("an AUC of {} on loans that it has not seen, against the model's {}", *aucs[::-1])
    front.says("Its AUC is {} where a scorecard reaches {}", *aucs)
    for words in ("A slope of {} is right", "each loan as {}", "Every loan counts as {}"):
        part.says(words, 1)
    part.says("loses {} of its exposure, and a good loan earns {}", LGD, INCOME)

    # Loans that tie at the challenger's cutoff are each accepted in part.
    ours = (loans.pd <= case.cutoff) * 1.0
    lowest, ties = loans.rival.rank(method="min"), loans.groupby("rival").rival.transform("size")
    theirs = ((ours.sum() - lowest + 1) / ties).clip(0, 1)
    profit = loans.exposure * np.where(bad, -LGD, INCOME)
    gaps = (loans.rival - bad) ** 2 - (loans.pd - bad) ** 2
    level_ps = [_level_p(case, sampled, loans, name) for name in ("pd", "rival")]
    part.shows(
        "The two side by side",
        ["Figure", "Model", "Challenger", "Difference, p"],
        [
            ["AUC", *aucs, auc_p],
            [
                "Brier score",
                *(brier_score_loss(bad, pds) for pds in both),
                2 * stats.norm.sf(abs(gaps.mean()) / oracles.error_of_mean(gaps, loans.weight)),
            ],
            [("Mean PD ({} defaulted)", bad.mean()), *(pds.mean() for pds in both), ""],
            ["Test of the mean PD, p", *level_ps, ""],
            ["Calibration slope", *(oracles.slope(bad, pds) for pds in both), ""],
            ["Cutoff", case.cutoff, loans.rival[theirs > 0].max(), ""],
            ["Profit on the accepted", ours @ profit, theirs @ profit, ""],
        ],
    )
    sets = [theirs * (1 - ours), ours * (1 - theirs), ours * theirs, (1 - ours) * (1 - theirs)]
    rates = [own @ bad / own.sum() for own in sets]
    part.shows(
        "Who is accepted",
        ["Accepted by", "Loans", "Default rate", "Exposure", "Profit"],
        [
            [..., own.sum(), rate, own @ loans.exposure, own @ profit]
            for own, rate in zip(sets, rates, strict=True)
        ],
    )
    part.says("At a cutoff of {}, the model accepts {}", case.cutoff, ours.mean())
    part.says(
        "swaps {} of them. Of those that it takes in, {} defaulted, against {}",
        *(sets[0].sum(), *rates[:2]),
    )
    _hold_the_gain(page, case, sampled, (theirs - ours) @ profit)

    def curves(x, y, their_x, their_y, *_):
        ours = oracles.on_the_roc(bad, loans.pd, x, y)
        return [*ours, *oracles.on_the_roc(bad, loans.rival, their_x, their_y), *DIAGONAL]

    part.draws("Ranking", curves)
    tenths = [each.groupby(oracles.deciles(pds)).mean() for pds in both for each in (pds, bad)]
    diagonal = [0, max(tenths[0].max(), tenths[2].max())]
    part.draws("Calibration by decile", lambda *_: [*tenths, diagonal, diagonal])


def _level_p(case, sampled, loans, name):
    """What weighted loans are worth comes from a validation that is run alone."""
    pds, share = loans[name], 1
    if "weight" in case.options:
        alone = scorerisk.validation(sampled, outcome="bad", pd=name, weight="weight", search=False)
        share = alone.effective_count / len(loans)
    miss = (loans.bad - pds).sum() * np.sqrt(share / (pds * (1 - pds)).sum())
    return About(2 * stats.norm.sf(abs(miss)), 0.01 * (share != 1))


def _hold_the_gain(page, case, loans, gain):
    """Its interval comes from a comparison that is run alone."""
    given = {"pd": "pd", "challenger_pd": "rival", "exposure": "exposure", "cutoff": case.cutoff}
    given |= {"weight": "weight"} if "weight" in case.options else {}
    low, high = scorerisk.comparison(loans, outcome="bad", **given).money.difference_interval
    known_to = 10 ** np.floor(np.log10((high - low) / 20)) / 2
    page["Comparison"].says(
        "The {} interval of its gain is {} to {}", 0.95, About(low, known_to), About(high, known_to)
    )
    earned = f"It would have earned {{}} {'more' if gain > 0 else 'less'}"
    page["Comparison"].says(earned, About(abs(gain), known_to))
    page["Page one"].says("it would have earned {} more", gain)
    page["Page one"].says("challenger does better  {light}, {} at stake", lambda light: [gain])
