"""How often the cutoff accepts the checks, and each group beside the reference group."""

import math
from datetime import UTC
from typing import Any

import numpy as np
from scipy.special import betaincinv

from scorerisk.analyses.validation.book import Book
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import Checks
from scorerisk.book.groups import BLANK
from scorerisk.checks.stored import CheckedApplications
from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.tables.cells import cell_text
from scorerisk.quant.arrays import Floats, Levels
from scorerisk.quant.rounding import at_most, exceeds
from scorerisk.quant.validation.sampling import Sampling
from scorerisk.text.spellings import Spellings

_FEWEST_ROWS, _LEAST_SHARE = 30, 0.02
"""Of a group that the others are compared with, unless it is named."""


def accepted_by(cutoff: float, book: Book) -> Floats:
    return at_most(book.scored.pds, float(book.as_risk(np.array(cutoff)))).astype(float)


def of_checks(checks: CheckedApplications, cutoff: float | None) -> Checks:
    return Checks(
        count=len(checks.pds),
        first=checks.first.astimezone(UTC),
        last=checks.last.astimezone(UTC),
        mean_pd=checks.pds.mean(),
        acceptance_rate=None if cutoff is None else at_most(checks.pds, cutoff).mean(),
    )


def _rate(accepted: Floats, sampling: Sampling, confidence: float) -> tuple[float, float, float]:
    """With the ends of Jeffreys's interval."""
    rate, ones = sampling.mean(accepted), np.ones(len(accepted))
    misses = accepted - rate if 0 < rate < 1 else ones
    worth = sampling.weighted(ones).sum() ** 2 * sampling.mean(misses**2)
    worth /= max(sampling.variance(misses), 1e-300)
    worth = min(worth, sampling.seen(ones))
    tail, a, b = (1 - confidence) / 2, worth * rate + 0.5, worth * (1 - rate) + 0.5
    return (
        rate,
        min(float(betaincinv(a, b, tail)), rate),
        max(float(betaincinv(a, b, 1 - tail)), rate),
    )


def _ratio_interval(
    own: tuple[float, float, float], base: tuple[float, float, float]
) -> tuple[float, float]:
    """From each rate's own interval, on the scale of logarithms (Zou and Donner's method)."""
    (rate, low, high), (other, other_low, other_high) = own, base
    if not rate:
        return 0, high / other
    below = math.hypot(math.log(rate / max(low, 1e-300)), math.log(other_high / other))
    above = math.hypot(math.log(high / rate), math.log(other / max(other_low, 1e-300)))
    return rate / other * math.exp(-below), rate / other * math.exp(min(above, 100))


def named_group(options: ValidationOptions, names: list[str]) -> str | None:
    if options.reference_group is None:
        return None
    if (at := Spellings(names).find(cell_text(options.reference_group) or "")) is None:
        raise InputError(
            "unknown_group",
            f"`reference_group` is {quoted(options.reference_group)}, but "
            f"{quoted(options.group)} holds {listed(names)}.",
        )
    return names[at]


def acceptance(
    options: ValidationOptions, book: Book, groups: Levels
) -> tuple[str | None, dict[str, dict[str, Any]]]:
    """The reference group, and each group's fields."""
    members = {name: groups.codes == code for code, name in enumerate(groups.names)}
    found: dict[str, dict[str, Any]] = {
        name: {"applicants": int(own.sum())} for name, own in members.items()
    }
    members = {name: own for name, own in members.items() if own.any()}
    base = named_group(options, list(members))
    if options.cutoff is None:
        return None, found
    accepted = accepted_by(options.cutoff, book)
    rates = {
        name: _rate(accepted[own], book.sampling[own], options.confidence)
        for name, own in members.items()
    }
    least = max(_FEWEST_ROWS, _LEAST_SHARE * book.sampling.seen(np.ones(len(accepted))))
    large = [
        name
        for name, own in members.items()
        if name != BLANK and book.sampling.seen(own * 1.0) >= least
    ]
    base = base or max(large or rates, key=lambda name: rates[name][0])
    for name, rate in rates.items():
        found[name]["acceptance_rate"] = rate[0]
        if not rates[base][0]:
            continue
        ratio = rate[0] / rates[base][0]
        ends = None if name == base else _ratio_interval(rate, rates[base])
        is_low, is_surely_low = (
            exceeds(options.least_acceptance_ratio, estimate)
            for estimate in (ratio, ends[1] if ends else 1)
        )
        found[name] |= {
            "acceptance_ratio": ratio,
            "acceptance_ratio_interval": ends,
            "acceptance_light": "red" if is_surely_low else "amber" if is_low else "green",
        }
    return base, found
