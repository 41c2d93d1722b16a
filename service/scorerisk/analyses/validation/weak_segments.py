"""Short rules for loans whose PDs are wrong, found on some rows and confirmed on the rest."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation.book import Book
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import WeakSegment
from scorerisk.book.amounts import read_exposure, read_share
from scorerisk.book.groups import read_periods
from scorerisk.book.rules import Condition, conditions_of, rule_text
from scorerisk.book.variables import unusable
from scorerisk.errors import InputError, listed, quoted
from scorerisk.fitting.leakage import leaking
from scorerisk.quant.arrays import Bools, Column, Floats, Ints
from scorerisk.quant.boxes import Cells, cells_of
from scorerisk.quant.compute import random_stream
from scorerisk.quant.validation.calibration import shift_to, shifted
from scorerisk.quant.validation.one_factor import Mix
from scorerisk.quant.validation.sampling import Sampling
from scorerisk.quant.validation.weak_segments import candidates, levelled

_MOST_SEARCHED_ROWS = 150_000
_MOST_SEARCHED_CELLS = 30_000_000
_CELLS = 30
_FEWEST_DEFAULTS = 20


@dataclass(frozen=True)
class _Loans:
    rows: Ints
    """Of the portfolio."""
    pds: Floats
    outcome: Floats
    sampling: Sampling
    in_their_periods: Floats
    """The PDs, given each period's own economy."""

    def __getitem__(self, own: Bools) -> "_Loans":
        return _Loans(
            self.rows[own],
            self.pds[own],
            self.outcome[own],
            self.sampling[own],
            self.in_their_periods[own],
        )

    def miss(self, pds: Floats, *, too_high: bool) -> tuple[float, float]:
        """The defaults over those that `pds` expect, and the one-sided p-value."""
        tally = self.sampling.tally(pds, self.outcome)
        (loans,), (defaults,) = tally.effective
        mix = Mix.single(min(tally.expected[0] / tally.loans[0], 1))
        chance = mix.chance_of_at_most if too_high else mix.chance_of
        return float(tally.defaults[0] / max(tally.expected[0], 1e-12)), chance(defaults, loans, 0)


def candidate_names(options: ValidationOptions, context: Context) -> list[str]:
    table = context.data
    roles = [
        options.outcome and options.outcome.column,
        options.accepted and options.accepted.column,
    ]
    if options.variables is None:
        roles += [options.pd, options.weight, options.obligor, options.period, options.grade]
        roles += [options.lgd if isinstance(options.lgd, str) else None]
    taken = {table.resolve(name, "The request") for name in roles if name}
    if options.variables is None:
        return [name for name in table.names if name not in taken and table.types[name] != "date"]
    names = list(dict.fromkeys(table.resolve(name, "`variables`") for name in options.variables))
    if clash := [name for name in names if name in taken or table.types[name] == "date"]:
        raise InputError(
            "unusable_variable",
            f"`variables` has {listed(clash)}, which is a date, the outcome or the decision.",
        )
    return names


def _finding_part(options: ValidationOptions, loans: _Loans, variables: int) -> Bools:
    """Half the rows, or fewer of a large book. An obligor's rows stay together."""
    most = min(_MOST_SEARCHED_ROWS, _MOST_SEARCHED_CELLS // variables)
    random, obligors = random_stream(options.seed, "weak segments"), loans.sampling.obligors
    if obligors is None:
        draws = random.random(int(loans.rows.max()) + 1)[loans.rows]
    else:
        draws = random.random(int(obligors.max()) + 1)[obligors]
    return draws < min(0.5, most / len(draws))


def _shared_correlation(options: ValidationOptions) -> float:
    """With periods, each has its own factor, which `_known_loans` has taken out."""
    return 0 if options.period else options.asset_correlation or 0


def _known_loans(options: ValidationOptions, context: Context, book: Book) -> _Loans:
    """A column that moves with time would otherwise pass a bad year off as a weak segment."""
    known = np.sort(book.known)
    rows, pds, outcome = book.rows[known], book.scored.pds[known], book.outcome[known]
    sampling, fair = book.sampling[known], pds
    if options.period and options.asset_correlation:
        periods = read_periods(context, options.period, options.period_format)[0].codes[rows]
        fair = pds.copy()
        for own in (np.flatnonzero(periods == code) for code in np.unique(periods)):
            fair[own] = levelled(pds[own], outcome[own], sampling[own], options.asset_correlation)
    return _Loans(rows, pds, outcome, sampling, fair)


def search(
    options: ValidationOptions, context: Context, book: Book
) -> tuple[list[str], list[WeakSegment]]:
    """The columns that were searched, and what was confirmed."""
    names = candidate_names(options, context) if options.search and not options.score else []
    bads = int(np.nansum(book.outcome))
    if (
        not names
        or book.sampling.is_counted
        or min(bads, len(book.known) - bads) < _FEWEST_DEFAULTS
    ):
        if names and options.variables:
            context.warn(
                "not_searched",
                f"The search for weak segments needs single loans, and {_FEWEST_DEFAULTS} "
                "defaults.",
            )
        return [], []
    table, loans = context.data, _known_loans(options, context, book)
    in_model = {table.resolve(name, "The model"): name for name in book.scored.columns}

    def column(name: str, rows: Ints) -> Column:
        if name in in_model:
            return book.scored.columns[in_model[name]][np.searchsorted(book.rows, rows)]
        return (table.levels(name) if table.types[name] == "text" else table.numbers(name))[rows]

    is_finding = _finding_part(options, loans, len(names))
    finding, cells, leaks = loans[is_finding], dict[str, Cells](), []
    for at, name in enumerate(names):
        context.progress(0.5 + 0.3 * at / len(names))
        values = column(name, finding.rows)
        is_chosen = options.variables is not None or name in in_model
        if fault := unusable(name, values):
            if options.variables is not None:
                raise InputError("unusable_variable", f"`variables`: {quoted(name)} {fault}.")
        elif not is_chosen and leaking({name: values}, finding.outcome, finding.sampling.weight):
            leaks.append(name)
        elif len((own := cells_of(values, [], _CELLS)).codes) and np.ptp(own.codes):
            cells[name] = own
    if leaks:
        context.warn(
            "left_out_of_search",
            f"{listed(leaks)} nearly tells the defaults from the rest, as if it were recorded "
            "after them. It was left out of the search for weak segments.",
        )
    if not cells:
        return [], []
    correlation = _shared_correlation(options)
    given = cells, finding.in_their_periods, finding.outcome, finding.sampling, correlation
    boxes = [(box, way) for way in (False, True) for box in candidates(*given, too_high=way)]
    whole = cache(lambda name: column(name, loans.rows))
    found, testing = [], dict.fromkeys((False, True), ~is_finding)
    for box, too_high in boxes:
        conditions = [
            each.rounded(whole(each.variable)[is_finding]) for each in conditions_of(box, cells)
        ]
        inside = np.logical_and.reduce([each.holds(whole(each.variable)) for each in conditions])
        fresh = testing[too_high]
        test = _tested(options, loans[fresh], inside[fresh], too_high=too_high)
        if test is not None and (p_value := test * len(boxes)) < options.thresholds.p_value[0]:
            found.append(
                _segment(options, context, loans, conditions, inside, ~is_finding, p_value)
            )
            testing[too_high] = fresh & ~inside  # the same loans confirm no second rule
    found.sort(key=lambda each: -(each.expected_loss_at_stake or each.excess_defaults))
    return list(cells), found


def _tested(
    options: ValidationOptions, loans: _Loans, inside: Bools, *, too_high: bool
) -> float | None:
    """The p-value, if the rule's loans miss by enough both their own PDs and the book's level."""
    if not inside.any() or inside.all():
        return None
    fair = levelled(
        loans.in_their_periods, loans.outcome, loans.sampling, _shared_correlation(options)
    )
    own, limit = loans[inside], options.thresholds.miss[1]
    misses = [own.miss(each, too_high=too_high) for each in (own.pds, fair[inside])]
    matters = all(ratio * limit < 1 if too_high else ratio > limit for ratio, _ in misses)
    return max(p_value for _, p_value in misses) if matters else None


def _segment(
    options: ValidationOptions,
    context: Context,
    loans: _Loans,
    conditions: list[Condition],
    inside: Bools,
    unseen: Bools,
    p_value: float,
) -> WeakSegment:
    """The rows that found the rule overstate its miss, so the miss is sized on the others."""
    own, fresh = loans[inside], loans[inside & unseen]
    ratio = fresh.miss(fresh.pds, too_high=False)[0]
    shift = shift_to(fresh.pds, fresh.sampling.weight, fresh.sampling.mean(fresh.outcome))
    excess = own.sampling.weighted(shifted(own.pds, shift) - own.pds)
    exposure = at_stake = None
    if options.exposure:
        amounts = read_exposure(context, options.exposure, loans.rows)[inside]
        exposure = own.sampling.weighted(amounts).sum()
        at_stake = excess @ (amounts * read_share(context, options.lgd, "lgd", loans.rows)[inside])
    return WeakSegment(
        rule=rule_text(conditions),
        conditions=conditions,
        direction="too_low" if ratio > 1 else "conservative",
        count=len(own.rows),
        share=loans.sampling.mean(inside.astype(float)),
        defaults=int(own.outcome.sum()),
        mean_pd=own.sampling.mean(own.pds),
        default_rate=own.sampling.mean(own.outcome),
        confirmed_ratio=ratio,
        p_value=p_value,
        excess_defaults=excess.sum(),
        exposure=exposure,
        expected_loss_at_stake=at_stake,
    )
