"""The parts of a review's report on the margin of conservatism and the tail risk."""

import numpy as np
import pandas as pd
from scipy import stats

import scorerisk
from tests.support.review_figures import oracles
from tests.support.review_figures.case import INCOME, LGD

VIEWS = ["Model", "Calibrated", "Prudent"]


def hold_conservatism(page, case):
    part, front, loans = page["Margin of conservatism"], page["Page one"], case.loans
    correlation = case.correlation or oracles.retail_correlation(loans.pd.mean())
    if "period" in case.options:
        rate, upper = _hold_the_periods(part, case)
    elif "weight" in case.options:
        rate, upper = loans.bad.mean(), _alone(case).upper_default_rate
        as_copies = oracles.upper_rate(loans.bad.sum(), len(loans), correlation)
        assert as_copies * 0.99 < upper < as_copies * 1.05
    else:
        rate, upper = loans.bad.mean(), oracles.upper_rate(loans.bad.sum(), len(loans), correlation)
    views = [loans.pd, oracles.with_mean(loans.pd, rate), oracles.with_mean(loans.pd, upper)]
    pds = pd.DataFrame(dict(zip(VIEWS, views, strict=True)))
    losses = pds.mul(LGD * loans.exposure, axis=0)
    assets = oracles.risk_weights(pds).mul(LGD * loans.exposure, axis=0)
    loss, rwa, exposure = losses.sum(), assets.sum(), loans.exposure.sum()
    more_loss, more_rwa = loss.Prudent - loss.Model, rwa.Prudent - rwa.Model

    front.says("Model risk in money {}", max(more_loss + 0.08 * more_rwa, 0))
    front.says("Expected loss {}", loss.Model)
    front.says("A prudent mean PD would be {}", upper)
    front.says(
        "with a mean of {}, would add on an exposure of {}: {} of expected loss, "
        f"{'plus' if more_rwa > 0 else 'less'} {{}} of capital",
        *(upper, exposure, more_loss, abs(0.08 * more_rwa)),
    )
    change = "add {} to" if more_rwa > 0 else "take {} from"
    part.says(
        f"add {{}} to the model's expected loss of {{}}, and {change} its risk-weighted assets "
        "of {}",
        *(more_loss, loss.Model, abs(more_rwa), rwa.Model),
    )
    moves, sign = ("rises", "plus") if more_rwa > 0 else ("falls", "less")
    part.says(
        f"Capital is {{}} of those assets, so it {moves} by {{}}. The added loss {sign} that "
        "capital is {}",
        *(0.08, abs(0.08 * more_rwa), more_loss + 0.08 * more_rwa),
    )
    part.says("an expected loss of {}, and the model's own give {}", loss.Prudent, loss.Model)
    part.says("The default rate is {}", rate)
    part.says("With {} confidence, the long-run rate is at most {}", 0.9, upper)
    part.says("expected loss a standard error of {}", lambda: [_alone(case).expected_loss_se])
    part.says("rests on an asset correlation of {}", correlation)
    part.says("The asset correlation is {}", correlation)
    part.says("The money is counted on all {} rows", oracles.seen(loans)[0])
    part.says("with an exposure of {}", exposure)
    part.says("with each loan as {}", 1)
    part.says("A default loses {} of that", LGD)
    part.says("fall again beyond a PD of {} to {}", 0.3, 0.4)
    part.shows(
        "The three sets of PDs",
        ["Figure", *VIEWS],
        [["Mean PD", *pds.mean()], ["Expected loss", *loss], ["Risk-weighted assets", *rwa]],
    )
    part.draws("Expected loss", lambda _: [loss])
    part.draws("Risk-weighted assets", lambda _: [rwa])
    exposures = loans.exposure.groupby(loans.grade).sum()
    for title, amounts in (("Expected loss", losses), ("Risk-weighted assets", assets)):
        sums = amounts.groupby(loans.grade).sum()
        rows = [[grade, float(exposures[grade]), *own] for grade, own in sums.iterrows()]
        part.shows(f"{title} by grade", ["Grade", "Exposure", *VIEWS], rows)
    _hold_the_grades(part, loans, pds)


def _hold_the_grades(part, loans, pds):
    rows, bounds = [], []
    for grade, own in loans.groupby("grade"):
        rows.append([grade, *oracles.seen(own), *pds.loc[own.index].mean()])
        pooled = loans.bad[loans.grade >= grade]
        bounds.append(
            oracles.upper_rate(pooled.sum(), len(pooled), 0) if pooled.sum() < 20 else None
        )
    headers = ["Grade", "Loans", "Defaults", *VIEWS]
    if any(bounds):
        headers.append("Most prudent")
        rows = [[*row, bound] for row, bound in zip(rows, bounds, strict=True)]
    part.shows("PDs by grade", headers, rows)
    part.says("under {} defaults", 20)


def _alone(case):
    source = {"model": case.model} if case.model else {"pd": "pd"}
    given = case.shared("exposure", "period", "asset_correlation", "weight")
    return scorerisk.conservatism(case.with_pds, outcome="bad", **source | given)


def _hold_the_periods(part, case):
    """The bound over several periods comes from the analysis, run alone."""
    periods, alone = case.loans.groupby(case.rows[case.options["period"]]), _alone(case)
    rates, means, places = periods.bad.mean(), periods.pd.mean(), range(len(periods))
    part.says("The mean default rate of {} periods is {}", len(periods), rates.mean())
    part.says("The periods cover only {} years", len(periods))
    part.says("{} of a period's economy carries", alone.persistence)
    part.shows(
        "Periods, from",
        ["Period", "Loans", "Defaults", "Default rate", "Model's PD"],
        [[str(name), len(own), own.bad.sum(), rates[name], means[name]] for name, own in periods],
    )
    ends, upper = [0, len(periods) - 1], alone.upper_default_rate
    lines = [places, rates, places, means, ends, [rates.mean()] * 2, ends, [upper] * 2]
    part.draws("By period", lambda *_: lines, list(map(str, periods.groups)))
    return rates.mean(), upper


def _loss_curve(loans):
    """By the highest PD that is accepted, from rejecting everyone."""
    costs = loans.exposure * loans.pd
    parts = {"bads": costs * loans.bad * LGD, "goods": costs * (1 - loans.bad) * INCOME}
    sums = pd.DataFrame(parts).groupby(loans.pd).sum().cumsum()
    sums = pd.concat([pd.DataFrame(0.0, [0.0], list(parts)), sums])
    curve = sums.assign(goods=sums.goods.iloc[-1] - sums.goods)
    return curve.assign(loss=curve.bads + curve.goods)


def hold_tail_risk(page, case):
    """The threshold and the intervals come from the analysis, run alone."""
    if case.review.tail_risk is None:
        return
    part, loans = page["Tail risk"], case.loans
    alone = scorerisk.tail_risk(
        loans, outcome="bad", pd="pd", exposure="exposure", **case.shared("cutoff")
    )
    curve, exposure = _loss_curve(loans), float(loans.exposure.sum())
    losses, tail = curve.loss.to_numpy(), alone.tail
    excesses = losses[losses > tail.threshold * (1 + 1e-11)] - tail.threshold
    pareto = stats.genpareto(tail.shape, scale=tail.scale)
    if tail.shape > -0.5:  # below that, SciPy's search does not find the likelihood's peak
        theirs = stats.genpareto(*stats.genpareto.fit(excesses, 0, floc=0, scale=excesses.mean()))
        assert pareto.logpdf(excesses).sum() >= theirs.logpdf(excesses).sum() - 1e-4
    part.says(
        "The {} of {} losses above {} follow a generalised Pareto distribution, fitted with shape "
        "{} and scale {}",
        *(len(excesses), len(losses), tail.threshold, tail.shape, tail.scale),
    )
    part.says(
        "The {} loans have an exposure of {}, and the PDs rank them with an AUC of {}",
        *(len(loans), exposure, oracles.auc(loans.bad, loans.pd)),
    )
    part.says("costs {} of its exposure, and a rejected good one {}", LGD, INCOME)
    part.says("they expect {} defaults, and there are {}", loans.pd.sum(), loans.bad.sum())
    part.says("off by up to {} in", stats.kstest(excesses, pareto.cdf).statistic)
    share = len(excesses) / len(losses)
    _hold_the_measures(part, alone, losses, pareto, share, exposure)
    _hold_the_cutoffs(part, case, curve, alone)
    _hold_the_tail_charts(part, alone, losses, pareto, share)


def _hold_the_measures(part, alone, losses, pareto, share, exposure):
    rows, threshold = [], alone.tail.threshold
    for measure in alone.measures:
        level, var, es = measure.level, None, None
        if share > 1 - level:
            excess = pareto.isf((1 - level) / share)
            var, es = threshold + excess, threshold + pareto.expect(lb=excess, conditional=True)
        seen, count = np.quantile(losses, level), (1 - level) * len(losses)
        worst = np.interp(count, range(len(losses) + 1), np.cumsum([0, *np.sort(losses)[::-1]]))
        var_ends, es_ends = measure.var_sampling_interval, measure.es_sampling_interval
        rows.append([("VaR {}", level), var, var and var / exposure, seen, ("{} to {}", *var_ends)])
        rows.append(
            [("ES {}", level), es, es and es / exposure, worst / count, ("{} to {}", *es_ends)]
        )
        for name, value in (("VaR", var), ("ES", es)):
            overshoot = f"{name} at {level:g} is {{}}, but no cutoff can lose more than {{}}"
            part.says(overshoot, value, losses.max())
            part.text = part.text.replace(f"{name} at {level:g} ", "")
        part.says(f"The level {level:g} is not above the threshold's own ({{}})", 1 - share)
        part.text = part.text.replace(f"The level {level:g} ", "")
    headers = ["Measure", "Fitted", "Of exposure", "Observed", "95% interval"]
    part.shows("Value at risk and expected shortfall", headers, rows)
    said = "value at risk (VaR) is {}, or {} of exposure. Its {} interval is {} to {}"
    part.says(f"At {{}}, the {said}", level, var, var and var / exposure, 0.95, *var_ends)
    part.says(f"At {{}}, the observed {said}", level, seen, seen / exposure, 0.95, *var_ends)
    part.says("Losses beyond it average {}", es)
    part.says("The observed losses beyond it average {}", worst / count)
    part.says("{} of all possible cutoffs", 1 - level)
    part.says("The data allow a shape of {} or more", 1)
    part.says("is unbounded below {}. The fit was held at {}", -1, alone.tail.shape)
    part.says("The shape is {}. Standard", alone.tail.shape)
    part.says("a regular maximum with a shape above {}", -0.5)


def _hold_the_cutoffs(part, case, curve, alone):
    loans, best = case.loans, curve.loss.idxmin()
    cutoffs = {"Best": best} | ({"Yours": case.cutoff} if "cutoff" in case.options else {})
    rows = []
    for name, cutoff in cutoffs.items():
        loss, accepted = curve.loss.asof(cutoff), loans.pd <= cutoff
        wrong = (accepted & (loans.bad == 1)).sum(), (~accepted & (loans.bad == 0)).sum()
        rows.append([name, cutoff, loss, loss / loans.exposure.sum(), *wrong])
    headers = ["Cutoff", "Highest PD", "Loss", "Of exposure", "Bads accepted", "Goods rejected"]
    part.shows("Cutoffs", headers, rows)
    least, yours = curve.loss.min(), curve.loss.asof(case.cutoff)
    part.says("The best cutoff, accepting PDs up to {}, loses {}", best, least)
    part.says(
        "Yours, accepting PDs up to {}, loses {}, which is {} more",
        *(case.cutoff, yours, yours - least),
    )

    def realised(accepted):
        return loans.exposure @ np.where(loans.bad, LGD * accepted, INCOME * (1 - accepted))

    loss = realised((loans.pd <= case.cutoff) * 1)
    without, rule = min((realised(1), "accepting"), (realised(0), "rejecting"))
    part.shows(
        "What wrong decisions really cost",
        ["", "Loss", "95% interval"],
        [
            [f"Without a model, {rule} everyone", without, ""],
            [("With it, accepting PDs up to {}", case.cutoff), loss, ""],
            ["Saved", without - loss, ("{} to {}", *alone.realised.saving_interval)],
        ],
    )
    part.says("\n{} interval\n", 0.95)
    part.says(f"a cutoff of {{}} saves {{}} against {rule}", case.cutoff, without - loss)
    part.says("a cutoff of {} does not clearly differ", case.cutoff)

    def by_cutoff(drawn, *_):
        near = curve.reindex(drawn, method="nearest")
        lines = [near.index, near.loss, near.index, near.bads, near.index, near.goods]
        return [*lines, *cutoffs.values()]

    part.draws("Loss by cutoff", by_cutoff)


def _hold_the_tail_charts(part, alone, losses, pareto, share):
    threshold, levels = alone.tail.threshold, [measure.level for measure in alone.measures]
    counts, edges = np.histogram(losses, 40)
    part.draws("Losses", lambda *_: [edges, counts, threshold])

    def nearest(drawn):
        return losses[np.abs(losses - drawn[:, None]).argmin(axis=1)]

    def mean_excess(drawn, *_):
        starts = nearest(drawn)
        return [
            starts,
            [(losses[losses > at * (1 + 1e-11)] - at).mean() for at in starts],
            threshold,
        ]

    def fitted_tail(drawn, *_):
        points = nearest(drawn)
        lines = [points, [(losses >= at).mean() for at in points]]
        lines += [points, share * pareto.sf(drawn - threshold)]
        for measure in alone.measures:
            lines += [measure.var_sampling_interval, [1 - measure.level] * 2]
        return lines

    def by_threshold(*_):
        starts = [fit.threshold for fit in alone.var_by_threshold]
        by_level = np.array([fit.var for fit in alone.var_by_threshold], float).T
        return [*(line for values in by_level for line in (starts, values)), threshold]

    # Another program's PDs have ten digits, which can swap two losses that nearly tie.
    part.draws("Mean excess", mean_excess, rtol=0.002)
    part.draws("The fitted tail", fitted_tail)
    part.draws("VaR against the threshold", by_threshold)
    for level in levels:
        part.text = part.text.replace(f"\n{level:.0%}\n", "\n")
