"""The figures of a review by pandas, SciPy, scikit-learn, statsmodels and brute force."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize, stats
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score, roc_curve
from sklearn.tree import DecisionTreeClassifier

_FACTORS = np.linspace(-8, 8, 8_001)
_DENSITY = stats.norm.pdf(_FACTORS) / stats.norm.pdf(_FACTORS).sum()


def seen(loans):
    """The rows and the defaults that were drawn, of loans that are copied by their weights."""
    return round((1 / loans.weight).sum()), round((loans.bad / loans.weight).sum())


def auc(bad, risk):
    return roc_auc_score(bad, risk)


def ks(bad, risk):
    return stats.ks_2samp(risk[bad == 1], risk[bad == 0], method="asymp").statistic


def delong_error(bad, weight, risk, less=None):
    """Of an AUC, or of its difference from another."""

    def placements(values):
        among_all = stats.rankdata(values)
        return [
            (among_all[own] - stats.rankdata(values[own])) / (~own).sum()
            for own in (np.asarray(bad == 1), np.asarray(bad == 0))
        ]

    ours = placements(np.asarray(risk))
    theirs = [0, 0] if less is None else placements(np.asarray(less))
    weights = weight[bad == 1], weight[bad == 0]
    parts = zip(ours, theirs, weights, strict=True)
    return np.sqrt(sum(error_of_mean(a - b, copies, ddof=1) ** 2 for a, b, copies in parts))


def error_of_mean(values, weight, ddof=0):
    """The copies of one row are one piece of evidence."""
    rows, squares = (1 / weight).sum(), weight @ (values - values.mean()) ** 2
    return np.sqrt(squares * rows / (rows - ddof)) / len(values)


def on_the_roc(bad, risk, goods, bads):
    """The corners of the curve that are nearest to those drawn. They must run its whole length."""
    false, true, _ = roc_curve(bad, risk, drop_intermediate=False)
    assert abs(np.trapezoid(bads, goods) - auc(bad, risk)) < 0.002
    corners = np.searchsorted(false + true, goods + bads - 1e-9)
    return false[corners], true[corners]


def slope(bad, pds):
    fit = sm.GLM(np.asarray(bad), sm.add_constant(logit(np.asarray(pds))), sm.families.Binomial())
    return fit.fit().params[1]


def scorecard_logit(bad, woe, evidence):
    """The slopes have a normal prior: a common part with a variance of 1, and their own of 0.64."""
    design, count = sm.add_constant(woe), woe.shape[1]
    model, penalty = sm.Logit(bad, design), np.zeros((count + 1, count + 1))
    penalty[1:, 1:] = np.linalg.inv(1 + 0.64 * np.eye(count)) / evidence
    solved = optimize.root(
        lambda terms: model.score(terms) - penalty @ terms,
        np.zeros(count + 1),
        jac=lambda terms: model.hessian(terms) - penalty,
    )
    return pd.Series(solved.x, ["intercept", *woe]), expit(design @ solved.x)


def deciles(pds):
    ordered = np.sort(pds)
    tops = pd.Series([ordered[len(pds) * tenth // 10 - 1] for tenth in range(1, 11)])
    below_heavy = [ordered[ordered < top].max(initial=-1) for top in tops[tops.duplicated()]]
    grades = pd.cut(pds, sorted({-1, *tops, *below_heavy}), labels=False)
    return grades + 1


def jeffreys(loans, worth):
    """`worth` is the number of independent loans that would be as much evidence."""
    bads = worth * loans.bad.mean()
    return stats.beta.cdf(loans.pd.mean(), bads + 0.5, worth - bads + 0.5)


def chance_of_at_least(defaults, count, pds, correlation):
    """With one normal factor. `pds` stand for equal shares of the loans."""
    if not correlation:
        return stats.binom.sf(defaults - 1, count, np.mean(pds))
    probits = stats.norm.ppf(np.atleast_1d(pds))[:, None] + np.sqrt(correlation) * _FACTORS
    rates = stats.norm.cdf(probits / np.sqrt(1 - correlation)).mean(axis=0)
    return _DENSITY @ stats.binom.sf(defaults - 1, count, rates)


def too_low(loans, correlation):
    pools = [pool.mean() for pool in np.array_split(np.sort(loans.pd), 100)]
    pds = pools if correlation else loans.pd
    return chance_of_at_least(loans.bad.sum(), len(loans), pds, correlation)


def explaining_correlation(loans):
    return optimize.brentq(lambda rho: too_low(loans, rho) - 0.05, 1e-6, 0.3, rtol=1e-3)


def upper_rate(defaults, count, correlation):
    """At a confidence of 90%."""
    return optimize.brentq(
        lambda rate: chance_of_at_least(defaults + 1, count, rate, correlation) - 0.9, 1e-6, 0.9999
    )


def hosmer_lemeshow(loans, worth):
    grades = loans.groupby("grade")[["bad", "pd"]].mean()
    terms = worth * (grades.bad - grades.pd) ** 2 / (grades.pd * (1 - grades.pd))
    return stats.chi2.sf(terms.sum(), len(grades))


def with_mean(pds, mean):
    shift = optimize.brentq(lambda by: expit(logit(pds) + by).mean() - mean, -20, 20, xtol=1e-13)
    return expit(logit(pds) + shift)


def retail_correlation(pds):
    weight = (1 - np.exp(-35 * pds)) / (1 - np.exp(-35))
    return 0.03 * weight + 0.16 * (1 - weight)


def risk_weights(pds):
    """For other retail, at an LGD of 1."""
    rho = retail_correlation(pds)
    stressed = (stats.norm.ppf(pds) + np.sqrt(rho) * stats.norm.ppf(0.999)) / np.sqrt(1 - rho)
    return 12.5 * (stats.norm.cdf(stressed) - pds)


def _heavy(values, fewest):
    counts = values.value_counts()
    return list(counts.index[(counts >= len(values) / 10) & (counts >= fewest)])


def _quantiles(values, bins):
    if not len(values):
        return []
    return np.quantile(values, np.arange(1, bins) / bins - 1e-12, method="inverted_cdf")


def stability_index(before, now):
    """In the bins that docs/analyses/validation.md describes."""
    if before.dtype.kind not in "if":
        labels = [side.fillna("blank") for side in (before, now)]
    else:
        known = before.dropna()
        alone = {*_heavy(known, 2), *_heavy(now.dropna(), 2)}
        rest, bins = known[~known.isin(alone)], 10
        if len(rest) < len(known):
            fewest = 20 * max(len(known) / len(now), 1)
            affordable = min(10 - len(alone), int(len(rest) / fewest))
            bins = max(affordable, round(10 * len(rest) / len(known)), 1)
            alone |= {*_heavy(rest, fewest / 2)}
        edges = [_half_way(known, top) for top in _quantiles(rest, bins) if top not in alone]
        labels = [
            pd.Series(np.searchsorted(sorted({*edges, *alone}), side) + side.isin(alone) / 2).mask(
                side.isna(), -1
            )
            for side in (before, now)
        ]
    return _index(labels)


def _half_way(values, top):
    return (top + values[values > top].min()) / 2 if top < values.max() else np.inf


def textbook_index(before, now):
    """In the baseline's deciles, or by value where the two have ten values at most."""
    if before.dtype.kind not in "if" or pd.concat([before, now]).nunique() <= 10:
        return _index([side.astype(object).fillna("blank") for side in (before, now)])
    edges = [-np.inf, *before.quantile(np.arange(1, 10) / 10).unique(), np.inf]
    return _index([pd.cut(side, edges, labels=False).fillna(-1) for side in (before, now)])


def _index(labels):
    counts = pd.concat([side.value_counts() for side in labels], axis=1)
    was, is_now = (counts.fillna(0.5) / counts.sum()).to_numpy().T
    return ((is_now - was) * np.log(is_now / was)).sum()


def _bins(values, bad):
    """A bin for each decile point of the goods and of the bads, and one between each two."""
    if values.dtype.kind not in "if":
        return values.fillna("blank")
    points = set()
    for own in (values[bad == 0].dropna(), values[bad == 1].dropna()):
        tenths = _tenths(own)
        rest = own[~own.isin(tenths[tenths.duplicated()])]
        points |= {*tenths, *_tenths(rest)}
    place = np.searchsorted(sorted(points), values) + values.isin(points) / 2
    return place.mask(values.isna(), -1)


def _tenths(values):
    taken = values.iloc[:: len(values) // 4_000 + 1]
    return taken.quantile(np.linspace(0, 1, 11), interpolation="lower").dropna()


def single_auc(values, bad):
    """Every pair of a bad and a good is judged by the other loans, bin against bin."""
    bins = bad.groupby(_bins(values, bad))
    bads, usual = bins.sum().to_numpy(), bad.mean()
    goods = bins.size().to_numpy() - bads
    with_a_bad_out = (bads - 1 + usual) / (bads + goods)
    with_a_good_out = (bads + usual) / (bads + goods)
    wins = (1 + np.sign((with_a_bad_out[:, None] - with_a_good_out).round(12))) / 2
    np.fill_diagonal(wins, 0.5)
    found = [0.5, bads @ wins @ goods / bads.sum() / goods.sum()]
    known = values.notna()
    if values.dtype.kind in "if" and bad[known].nunique() == 2:
        pairs = known[bad == 0].mean() * known[bad == 1].mean()
        found.append(0.5 + pairs * abs(auc(bad[known], values[known]) - 0.5))
    return max(found)


def auc_bounds(values, bad):
    """A variable ranks no worse than its raw values do, and no better than a tree that has learnt
    these very loans. For the first, blanks stand at whichever end or middle ranks worst."""
    if values.dtype.kind not in "if":
        rates = bad.groupby(values.fillna("blank")).transform("mean")
        return 0.5, auc(bad, rates)
    filled = [values.fillna(fill) for fill in values.quantile([0, 0.5, 1]).fillna(0)]
    raw = min(max(found, 1 - found) for found in (auc(bad, column) for column in filled))
    tree = DecisionTreeClassifier(criterion="entropy", max_leaf_nodes=40, random_state=0)
    return raw, auc(bad, tree.fit(values.to_frame(), bad).predict_proba(values.to_frame())[:, 1])


def holds(conditions, frame):
    """The rows that a rule picks out."""
    inside = pd.Series(True, frame.index)
    for condition in conditions:
        values = frame[condition.variable]
        if condition.levels is not None:
            inside &= values.isin(condition.levels) | (values.isna() & (None in condition.levels))
        else:
            low = -np.inf if condition.low is None else condition.low
            inside &= values.between(low, np.inf if condition.high is None else condition.high)
    return inside
