"""How often the cutoff accepts the checks, and each group beside the reference group."""

import math
from datetime import UTC
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

from scorerisk.analyses.validation.loans import as_risk
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import Checks
from scorerisk.book.groups import BLANK
from scorerisk.book.loans import Loans
from scorerisk.checks.stored import CheckedApplications
from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.tables.cells import cell_text
from scorerisk.quant.arrays import Bools, Floats, Levels
from scorerisk.quant.rounding import at_most, exceeds
from scorerisk.quant.validation.sampling import Sampling
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings
from scorerisk.verdicts.lights import Light

_FEWEST_ROWS, _LEAST_SHARE = 30, 0.02
"""Of a group that the others are compared with, unless it is named."""


class _Rate(NamedTuple):
    """With the ends of Jeffreys's interval."""

    value: float
    low: float
    high: float


def accepted_by(cutoff: float, loans: Loans, options: ValidationOptions) -> Floats:
    return at_most(loans.pds, float(as_risk(np.array(cutoff), options))).astype(float)


def of_checks(checks: CheckedApplications, cutoff: float | None) -> Checks:
    return Checks(
        count=len(checks.pds),
        first=checks.first.astimezone(UTC),
        last=checks.last.astimezone(UTC),
        mean_pd=checks.pds.mean(),
        acceptance_rate=None if cutoff is None else at_most(checks.pds, cutoff).mean(),
    )


def _rate(accepted: Floats, sampling: Sampling, confidence: float) -> _Rate:
    rate, ones = sampling.mean(accepted), np.ones(len(accepted))
    misses = accepted - rate if 0 < rate < 1 else ones
    effective_count = sampling.weighted(ones).sum() ** 2 * sampling.mean(misses**2)
    effective_count /= max(sampling.variance(misses), 1e-300)
    effective_count = min(effective_count, sampling.seen(ones))
    a, b = effective_count * rate + 0.5, effective_count * (1 - rate) + 0.5
    tail = (1 - confidence) / 2
    low, high = float(betaincinv(a, b, tail)), float(betaincinv(a, b, 1 - tail))
    return _Rate(rate, min(low, rate), max(high, rate))


def _ratio_interval(group: _Rate, base: _Rate) -> tuple[float, float]:
    """From each rate's own interval, on the scale of logarithms (Zou and Donner's method)."""
    (rate, low, high), (other, other_low, other_high) = group, base
    if not rate:
        return 0, high / other
    below = math.hypot(math.log(rate / max(low, 1e-300)), math.log(other_high / other))
    above = math.hypot(math.log(high / rate), math.log(other / max(other_low, 1e-300)))
    return rate / other * math.exp(-below), rate / other * math.exp(min(above, 100))


def named_group(options: ValidationOptions, names: list[str]) -> str | None:
    if options.reference_group is None:
        return None
    place = Spellings(names).find(cell_text(options.reference_group) or "")
    if place is None:
        raise InputError(
            "unknown_group",
            Message(
                "`reference_group` is {reference_group}, but {group} holds {names}.",
                reference_group=quoted(options.reference_group),
                group=quoted(options.group),
                names=listed(names),
            ),
        )
    return names[place]


def acceptance(
    loans: Loans, groups: Levels, options: ValidationOptions
) -> tuple[str | None, dict[str, dict[str, Any]]]:
    """The reference group, and each group's fields."""
    members = {name: groups.codes == code for code, name in enumerate(groups.names)}
    fields: dict[str, dict[str, Any]] = {
        name: {"applicants": int(belongs.sum())} for name, belongs in members.items()
    }
    members = {name: belongs for name, belongs in members.items() if belongs.any()}
    base = named_group(options, list(members))
    if options.cutoff is None:
        return None, fields
    accepted = accepted_by(options.cutoff, loans, options)
    rates = {
        name: _rate(accepted[belongs], loans.sampling[belongs], options.confidence)
        for name, belongs in members.items()
    }
    if base is None:
        large = _large_groups(members, loans.sampling, len(loans))
        base = max(large or rates, key=lambda name: rates[name].value)
    for name, rate in rates.items():
        fields[name]["acceptance_rate"] = rate.value
        if not rates[base].value:
            continue
        ratio = rate.value / rates[base].value
        interval = None if name == base else _ratio_interval(rate, rates[base])
        fields[name] |= {
            "acceptance_ratio": ratio,
            "acceptance_ratio_interval": interval,
            "acceptance_light": _light(ratio, interval, options.least_acceptance_ratio),
        }
    return base, fields


def _large_groups(members: dict[str, Bools], sampling: Sampling, rows: int) -> list[str]:
    least = max(_FEWEST_ROWS, _LEAST_SHARE * sampling.seen(np.ones(rows)))
    return [
        name
        for name, belongs in members.items()
        if name != BLANK and sampling.seen(belongs.astype(float)) >= least
    ]


def _light(ratio: float, interval: tuple[float, float] | None, least: float) -> Light:
    if interval is not None and exceeds(least, interval[1]):
        return "red"
    return "amber" if exceeds(least, ratio) else "green"
