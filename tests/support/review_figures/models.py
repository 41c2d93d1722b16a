"""The parts of a review's report on the scorecard, the instability map and the rejects."""

import re

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize
from scipy.special import expit

import scorerisk
from tests.support.review_figures import oracles
from tests.support.review_figures.validation import rule_in_words

_POINTS = 20 / np.log(2)
_RANGE = re.compile(r"[\[(](\S+), (\S+)\)")


def _members(values, label, codes):
    """The rows of a bin, from its label."""
    names = label.split(", ")
    inside = values.isna() & ("Missing" in names)
    if values.dtype.kind not in "if":
        return inside | values.isin(names)
    ends = _RANGE.match(label)
    if ends:
        within = values.between(*map(float, ends.groups()), inclusive="left")
        return inside | (within & ~values.isin(codes))
    return inside | values.isin([float(name) for name in names if name not in ("Missing", "Other")])


def _in_words(label):
    if not _RANGE.fullmatch(label):
        return label
    low, high = map(float, _RANGE.match(label).groups())
    if np.isinf(low):
        return "any number" if np.isinf(high) else ("under {}", high)
    return ("{} or more", low) if np.isinf(high) else ("{} to under {}", low, high)


def _evidence_of_a_copy(case):
    """Of a sampled row. It shows in the fit's likelihood, and is held to Rao and Scott's."""
    if "weight" not in case.options:
        return 1
    sample = case.frame[case.is_known]
    pds, weight = scorerisk.score(sample, case.scorecard.model).pd, sample.weight
    of_copies = weight @ np.log(np.where(sample.bad, pds, 1 - pds))
    evidence, squares = case.scorecard.log_likelihood / of_copies, (sample.bad - pds) ** 2
    assert np.isclose(evidence, weight @ squares / (weight**2 @ squares), rtol=0.05)
    return evidence


def hold_scorecard(page, case):
    """The bins, their shrinking and the errors come from the fit, run alone."""
    part = page["The scorecard" if case.pds is None else "The challenger's scorecard"]
    fit, rows, bad = case.scorecard, case.rows, case.rows.bad
    codes, evidence = case.review.requests.fit.special_codes, _evidence_of_a_copy(case)
    members = {
        table.variable: {
            one.bin: _members(rows[table.variable], one.bin, codes.get(table.variable, ()))
            for one in table.bins
        }
        for table in fit.binning
    }
    information = pd.Series(
        {name: _information(bins, bad, evidence) for name, bins in members.items()}
    )
    names = part.labels("Information values")
    assert np.allclose(information[names], sorted(information, reverse=True))
    part.shows(
        "Information values",
        ["Variable", "Bins", "Information value", "In the model"],
        [[name, len(members[name]), information[name], ...] for name in names],
    )
    kept = [name for name in names if name in fit.variables]
    part.draws("Information values", lambda _: [information[kept[:16]]], kept[:16])
    part.says("(first {} of {})", 16, len(kept))
    woe = {table.variable: {one.bin: one.shrunk_woe for one in table.bins} for table in fit.binning}
    for name in kept:
        bars, labels = [list(woe[name].values())], list(map(_in_words, woe[name]))
        part.draws(f"Weight of evidence: {name}", lambda _, bars=bars: bars, labels)

    design = pd.DataFrame(
        {name: sum(woe[name][label] * own for label, own in members[name].items()) for name in kept}
    )
    slopes, pds = oracles.scorecard_logit(bad, design, evidence)
    auc = oracles.auc(bad, pds)
    part.says(
        "with {} variables was fitted on {} rows with {} defaults. Its Gini is {}",
        *(len(kept), *oracles.seen(case.loans), 2 * auc - 1),
    )
    part.shows(
        "How well it ranks",
        ["Sample", "Rows", "Defaults", "AUC", "Gini", "KS"],
        [["Fitted", *oracles.seen(case.loans), auc, 2 * auc - 1, oracles.ks(bad, pds)]],
    )
    part.shows(
        "Coefficients",
        ["Term", "Estimate", "Standard error", "p-value"],
        [[one.term, slopes[one.term], one.standard_error, one.p_value] for one in fit.coefficients],
    )
    constant = (600 - _POINTS * (np.log(50) + slopes["intercept"])) / len(kept)
    _hold_the_points(part, case, codes, constant - _POINTS * design * slopes[kept])
    part.says("A score of {} means odds of {} goods to one bad, and {} points", 600, 50, 20)
    part.says("Gini is twice that, less {}", 1)
    part.says("under {} is useless and over {} is strong", 0.02, 0.3)
    part.says("Above {} is safer than average", 0)


def _information(bins, bad, evidence):
    goods, bads = (np.array([(own & (bad == y)).sum() for own in bins.values()]) for y in (0, 1))
    is_pure = (goods == 0) | (bads == 0)  # such a bin gets one average applicant
    goods = (goods + is_pure * (1 - bad.mean()) / evidence) / goods.sum()
    bads = (bads + is_pure * bad.mean() / evidence) / bads.sum()
    return (goods - bads) @ np.log(goods / bads)


def _hold_the_points(part, case, codes, points):
    """A row's share and default rate must be those of the loans that its own label describes."""
    rows, bad = [], case.rows.bad
    for name in points:
        own, merged = [row for row in case.scorecard.points if row.variable == name], {}
        for row in sorted(own, key=lambda row: row.kind not in ("range", "level")):
            merged.setdefault(row.points if row.kind == "level" else row.bin, []).append(row)
        for group in merged.values():
            label = ", ".join(row.bin for row in group)
            inside = _members(case.rows[name], label, codes.get(name, ()))
            if group[0].kind == "other":
                rows.append([name, "Any level not listed", None, None, points[name].mean()])
            else:
                figures = inside.mean(), bad[inside].mean(), points[name][inside].mean()
                rows.append([name, _in_words(label), *figures])
    part.shows("Points", ["Variable", "Bin", "Of loans", "Default rate", "Points"], rows)


def hold_instability(page, case):
    """Which applicants are unstable comes from the map, run alone."""
    request = case.review.requests.instability
    if request is None:
        return
    part, rows = page["Instability"], case.rows
    options = request.model_dump(mode="json", exclude_defaults=True)
    alone = scorerisk.instability_map(rows, case.reviewed_model, **options)
    part.says(
        "unstable for {} of {} applicants: nearly identical applicants often get one that differs "
        "by over {} percentage points",
        *(alone.unstable_points / len(rows), len(rows), 100 * request.max_difference),
    )
    page["Page one"].says(
        "For {} of the applicants, many nearly identical ones get a PD that differs by over {}",
        *(alone.unstable_points / len(rows), 100 * request.max_difference),
    )
    edges = [
        [edge.variable, edge.edge, edge.unstable_points / alone.unstable_points]
        for edge in alone.edges[:10]
    ]
    part.shows("The edges of bins", ["Variable", "Edge", "Share of the instability"], edges)
    part.says("The edge of {name} at {} causes {} of", lambda name: edges[0][1:])
    regions = []
    for region in alone.regions:
        count = oracles.holds(region.conditions, rows).sum()
        regions.append(
            [rule_in_words(region.conditions, "; "), count, region.unstable_points / count]
        )
    part.shows("Where it is unstable", ["Region", "Applicants", "Unstable"], regions)
    for name, radius in request.radii.items():
        part.says(f" {name} ±{{}}", radius)
    part.says(
        "compared with {} random neighbours. It is unstable if at least {} of them have a PD over "
        "{} percentage",
        *(request.neighbours, request.min_outliers, 100 * request.max_difference),
    )
    _hold_the_maps(part, alone, request)


def _hold_the_maps(part, alone, request):
    shares = pd.DataFrame(alone.shares, alone.differences).sort_index()
    counts = sorted({1, request.min_outliers, request.neighbours})
    lines = [line for count in counts for line in (100 * shares.index, shares[count - 1])]
    part.draws("Share unstable, under other", lambda *_: [*lines, 100 * request.max_difference])
    for count in counts:
        part.text = part.text.replace(f"\n{count} of {request.neighbours} neighbours", "")
    for profile in sorted(alone.profiles, key=lambda profile: -len(profile.variables)):
        assert sum(profile.points) == alone.points
        assert sum(profile.unstable_points) == alone.unstable_points
        rates = (pd.Series(profile.unstable_points) / profile.points).to_numpy()

        def marks(*drawn, profile=profile, rates=rates):
            if len(profile.variables) == 2:
                return [rates.reshape(len(profile.cells[0]), -1).T]
            if len(drawn) == 1:
                return [rates[:16]]
            return [np.arange(len(rates) + 1) - 0.5, np.nan_to_num(rates)]

        starts = [_start(cell) for cells in profile.cells for cell in cells]
        part.draws(f"Share unstable, by {' and '.join(profile.variables)}", marks, starts)


def _start(cell):
    """Of a profile's cell, such as `18 to 25`."""
    try:
        return float(cell.split(" to ")[0])
    except ValueError:
        return cell


def _outside_support(design, is_accepted):
    """Rejects with a value beyond those of the accepted, or with less chance than any of them."""
    chance = design @ sm.Logit(is_accepted * 1, design).fit(disp=0).params
    accepted = design[is_accepted]
    is_beyond = ((design < accepted.min()) | (design > accepted.max())).any(axis=1)
    return (is_beyond | (chance < chance[is_accepted].min())).sum()


def hold_rejects(page, case):
    if case.review.selection_bias is None:
        return
    part, front, frame = page["Reject inference"], page["Page one"], case.frame
    is_rejected, bads = ~case.is_known, case.rows.bad.sum()
    design = sm.add_constant(frame[case.scorecard.variables])
    theirs = sm.Logit(frame.bad[case.is_known], design[case.is_known]).fit(disp=0)
    log_odds = design[is_rejected] @ theirs.params
    swap_ins, rejected = log_odds[expit(log_odds) <= case.cutoff], len(log_odds)
    tipping = np.exp(optimize.brentq(lambda by: expit(swap_ins + by).mean() - case.cutoff, 0, 9))
    bounds = bads / len(frame), (bads + rejected) / len(frame)

    def rates(factor):
        pds, shift = expit(log_odds + np.log(factor)), np.log(factor)
        return pds.mean(), (bads + pds.sum()) / len(frame), expit(swap_ins + shift).mean()

    front.says("{} of the applicants were rejected", is_rejected.mean())
    front.says("of all applicants anywhere from {} to {}", *bounds)
    front.says(
        "{} of them look good enough to accept, which stops paying if their odds are {} times",
        *(len(swap_ins), tipping),
    )
    part.says(
        "Of {} accepted applicants, {} defaulted, and {} others",
        *(len(case.rows), case.rows.bad.mean(), rejected),
    )
    part.says("the default rate of all lies between {} and {}", *bounds)
    part.says("The method puts it at {}", rates(1)[1])
    part.says("At a cutoff of {}, {} rejects would look", case.cutoff, len(swap_ins))
    part.says("if their odds of default are {} times", tipping)
    outside = _outside_support(design, case.is_known)
    part.says("No accepted applicant resembles {} rejects ({})", outside, outside / rejected)
    headers = ["Method", "Of rejects", "Of all applicants", "False precision"]
    factors = case.review.requests.selection_bias.odds_factors
    sweep = np.array([rates(factor) for factor in factors])
    part.shows(
        "Default rates if rejects are worse",
        ["Times worse", *headers[1:3], f"Of rejects who look below {case.cutoff:.1%}"],
        [[factor, *own] for factor, own in zip(factors, sweep, strict=True)],
    )
    part.says("Of rejects who look below {}", case.cutoff)
    part.shows("Default rates", headers, [["Accepts only", *rates(1)[:2], ("{} times", 1)]])
    part.shows("What each method assumes", ["Method", "Assumption"], [[..., ...]])
    part.draws("Default rate of all applicants", lambda *_: [*bounds, [rates(1)[1]]])
    lines = [factors, sweep[:, 1], factors, sweep[:, 2], tipping]
    part.draws("If rejects are worse", lambda *_: lines)
