"""Short rules for loans whose PDs are wrong, found on some rows and confirmed on the rest."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation.loans import with_amounts
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import WeakSegment
from scorerisk.book.loans import Loans
from scorerisk.book.pds import Scored
from scorerisk.book.rules import Condition, conditions_of, rule_text
from scorerisk.book.variables import unusable
from scorerisk.errors import InputError, listed, quoted
from scorerisk.fitting.leakage import is_a_leak
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Bools, Column, Floats, Ints
from scorerisk.quant.boxes import Cells, cells_of
from scorerisk.quant.compute import random_stream
from scorerisk.quant.validation.calibration import shift_to, shifted
from scorerisk.quant.validation.one_factor import Mix
from scorerisk.quant.validation.weak_segments import candidates, levelled
from scorerisk.text.messages import Message

_MOST_SEARCHED_ROWS = 150_000
_MOST_SEARCHED_CELLS = 30_000_000
_CELLS = 30
_FEWEST_DEFAULTS = 20


class _Rule(NamedTuple):
    conditions: list[Condition]
    inside: Bools
    p_value: float


def candidate_names(loans: Loans, options: ValidationOptions, table: Portfolio) -> list[str]:
    roles = [role.column for role in (options.outcome, options.accepted) if role]
    if options.variables is None:
        others = [loans.scored.column, options.weight, options.obligor, options.period]
        roles += [name for name in (*others, options.grade, options.lgd) if isinstance(name, str)]
    barred = {table.resolve(name, "The request") for name in roles}
    barred |= {name for name in table.names if table.types[name] == "date"}
    if options.variables is None:
        return [name for name in table.names if name not in barred]
    names = list(
        dict.fromkeys(table.resolve(name, Message("`variables`")) for name in options.variables)
    )
    clashing = [name for name in names if name in barred]
    if clashing:
        raise InputError(
            "unusable_variable",
            Message(
                "`variables` has {clashing}, which is a date, the outcome or the decision.",
                clashing=listed(clashing),
            ),
        )
    return names


def search(
    loans: Loans, options: ValidationOptions, context: Context
) -> tuple[list[str], list[WeakSegment]]:
    """The columns that were searched, and what was confirmed."""
    if not options.search or options.score:
        return [], []
    names = candidate_names(loans, options, context.data)
    if not names:
        return [], []
    if loans.sampling.is_counted or loans.seen_of_rarer_outcome < _FEWEST_DEFAULTS:
        if options.variables:
            context.warn(
                "not_searched",
                Message(
                    "The search for weak segments needs single loans, and {fewest_defaults} "
                    "defaults.",
                    fewest_defaults=_FEWEST_DEFAULTS,
                ),
            )
        return [], []

    variables = _Variables(loans, context.data)
    known = loans.bare()[loans.is_known]
    is_finding = _finding_part(known, options, len(names))
    cells = _usable_cells(names, variables, known[is_finding], options, context)
    if not cells:
        return [], []
    values_of = cache(partial(variables.read, rows=known.rows))
    rules = _confirmed(known, is_finding, cells, values_of, options)
    if not rules:
        return list(cells), []
    known = known.with_costs(with_amounts(loans, options, context).costs[loans.is_known])
    segments = [_segment(known, rule, ~is_finding, options) for rule in rules]
    segments.sort(key=lambda segment: -(segment.expected_loss_at_stake or segment.excess_defaults))
    return list(cells), segments


class _Variables:
    """The portfolio's columns, with the model's own as the model has read them."""

    def __init__(self, loans: Loans, table: Portfolio) -> None:
        self._rows, self._table = loans.rows, table
        self.of_the_model = {
            table.resolve(name, "The model"): values
            for name, values in loans.scored.columns.items()
        }

    def read(self, name: str, rows: Ints) -> Column:
        if name in self.of_the_model:
            return self.of_the_model[name][np.searchsorted(self._rows, rows)]
        if self._table.types[name] == "text":
            return self._table.levels(name)[rows]
        return self._table.numbers(name)[rows]


def _finding_part(loans: Loans, options: ValidationOptions, variables: int) -> Bools:
    """Half the rows, or fewer of a large book. A borrower's rows stay together."""
    most = min(_MOST_SEARCHED_ROWS, _MOST_SEARCHED_CELLS // variables)
    owners = loans.rows if loans.borrowers is None else loans.borrowers
    draws = random_stream(options.seed, "weak segments").random(int(owners.max()) + 1)[owners]
    return draws < min(0.5, most / len(draws))


def _usable_cells(
    names: list[str],
    variables: _Variables,
    finding: Loans,
    options: ValidationOptions,
    context: Context,
) -> dict[str, Cells]:
    """Of the columns that vary, and are neither identifiers nor leaks."""
    usable, leaks = {}, []
    for done, name in enumerate(names):
        context.progress(0.5 + 0.3 * done / len(names))
        values = variables.read(name, finding.rows)
        fault = unusable(name, values)
        if fault and options.variables is not None:
            raise InputError(
                "unusable_variable",
                Message("`variables`: {name} {fault}.", name=quoted(name), fault=fault),
            )
        if fault:
            continue
        is_trusted = options.variables is not None or name in variables.of_the_model
        if not is_trusted and is_a_leak(finding, values):
            leaks.append(name)
            continue
        cells = cells_of(values, [], _CELLS)
        if len(cells.codes) and np.ptp(cells.codes):
            usable[name] = cells
    if leaks:
        context.warn(
            "left_out_of_search",
            Message(
                "{leaks} nearly tells the defaults from the rest, as if it were recorded after "
                "them. It was left out of the search for weak segments.",
                leaks=listed(leaks),
            ),
        )
    return usable


def _confirmed(
    loans: Loans,
    is_finding: Bools,
    cells: dict[str, Cells],
    values_of: Callable[[str], Column],
    options: ValidationOptions,
) -> list[_Rule]:
    fair_pds, finding = _in_their_periods(loans, options), loans[is_finding]
    search_in = partial(candidates, cells, fair_pds[is_finding], finding.outcome, finding.sampling)
    correlation = _shared_correlation(options)
    boxes = {too_high: search_in(correlation, too_high=too_high) for too_high in (False, True)}
    tests = len(boxes[False]) + len(boxes[True])
    rules = []
    for too_high in boxes:
        fresh = ~is_finding
        for box in boxes[too_high]:
            conditions = [
                condition.rounded(values_of(condition.variable)[is_finding])
                for condition in conditions_of(box, cells)
            ]
            inside = np.logical_and.reduce(
                [condition.holds(values_of(condition.variable)) for condition in conditions]
            )
            p_value = _tested(loans[fresh], fair_pds[fresh], inside[fresh], options, too_high)
            if p_value is None or p_value * tests >= options.thresholds.p_value[0]:
                continue
            rules.append(_Rule(conditions, inside, p_value * tests))
            fresh = fresh & ~inside  # the same loans confirm no second rule
    return rules


def _shared_correlation(options: ValidationOptions) -> float:
    """With periods, each has its own factor, which `_in_their_periods` has taken out."""
    if options.period:
        return 0
    return options.asset_correlation or 0


def _in_their_periods(loans: Loans, options: ValidationOptions) -> Floats:
    """The PDs, given each period's own economy.

    A column that moves with time would otherwise pass a bad year off as a weak segment.
    """
    periods, correlation = loans.times.periods, options.asset_correlation
    if periods is None or not correlation:
        return loans.pds
    pds = loans.pds.copy()
    for code in np.unique(periods.codes):
        members = np.flatnonzero(periods.codes == code)
        period = loans[members]
        pds[members] = levelled(period.pds, period.outcome, period.sampling, correlation)
    return pds


def _miss(loans: Loans, pds: Floats, too_high: bool) -> tuple[float, float]:
    """The defaults over those that `pds` expect, and the one-sided p-value."""
    tally = replace(loans, scored=Scored(pds)).tally()
    (count,), (defaults,) = tally.effective
    mix = Mix.single(min(tally.expected[0] / tally.loans[0], 1))
    chance = mix.chance_of_at_most if too_high else mix.chance_of
    return float(tally.defaults[0] / max(tally.expected[0], 1e-12)), chance(defaults, count, 0)


def _tested(
    loans: Loans, fair_pds: Floats, inside: Bools, options: ValidationOptions, too_high: bool
) -> float | None:
    """The p-value, if the rule's loans miss by enough both their own PDs and the book's level."""
    if not inside.any() or inside.all():
        return None
    at_book_level = levelled(fair_pds, loans.outcome, loans.sampling, _shared_correlation(options))
    segment, limit = loans[inside], options.thresholds.miss[1]
    p_values = []
    for pds in (segment.pds, at_book_level[inside]):
        ratio, p_value = _miss(segment, pds, too_high)
        matters = ratio * limit < 1 if too_high else ratio > limit
        if not matters:
            return None
        p_values.append(p_value)
    return max(p_values)


def _segment(loans: Loans, rule: _Rule, unseen: Bools, options: ValidationOptions) -> WeakSegment:
    """The rows that found the rule overstate its miss, so the miss is sized on the others."""
    conditions, inside, p_value = rule
    segment, fresh = loans[inside], loans[inside & unseen]
    ratio, _ = _miss(fresh, fresh.pds, too_high=False)
    shift = shift_to(fresh.pds, fresh.sampling.weight, fresh.sampling.mean(fresh.outcome))
    excess = segment.sampling.weighted(shifted(segment.pds, shift) - segment.pds)
    exposure = at_stake = None
    if options.exposure:
        exposure = segment.sampling.weighted(segment.costs.exposure).sum()
        at_stake = excess @ segment.costs.loss_at_default
    return WeakSegment(
        rule=rule_text(conditions),
        conditions=conditions,
        direction="too_low" if ratio > 1 else "conservative",
        count=len(segment),
        share=loans.sampling.mean(inside.astype(float)),
        defaults=int(segment.outcome.sum()),
        mean_pd=segment.sampling.mean(segment.pds),
        default_rate=segment.sampling.mean(segment.outcome),
        confirmed_ratio=ratio,
        p_value=p_value,
        excess_defaults=excess.sum(),
        exposure=exposure,
        expected_loss_at_stake=at_stake,
    )
