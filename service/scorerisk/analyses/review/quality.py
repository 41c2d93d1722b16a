"""What the data themselves show: blanks, repeats and variables that give the outcome away."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.special import logit

from scorerisk.analyses.base import Context
from scorerisk.analyses.review.loans import Loans, of_the_model
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import ColumnFacts, DataQuality
from scorerisk.book.variables import is_named_like_an_id
from scorerisk.fitting.leakage import Strength, strengths
from scorerisk.formats.tables.portfolio import distinct
from scorerisk.quant.arrays import Bools, Column, Levels, is_missing
from scorerisk.quant.rounding import exceeds
from scorerisk.quant.validation.single_variable import bins_at, landmarks

_FEWEST_COLUMNS, _CHANCE_REPEATS = 5, 0.001
_MOST_ROWS = 100_000
_MOST_OF_A_CLASS = 50_000


def examine(
    options: ReviewOptions, context: Context, loans: Loans, columns: Mapping[str, Column]
) -> DataQuality:
    found = strengths(columns, loans.outcome, loans.sampling.weight, _MOST_OF_A_CLASS)
    used = of_the_model(context) if context.model else None
    named = {context.data.resolve(name, "`variables`") for name in options.variables or ()}
    facts = [
        _facts(options, loans, name, values, found.get(name), name in named).model_copy(
            update={"in_model": None if used is None else name in used}
        )
        for name, values in columns.items()
    ]
    are_single = not (options.obligor or loans.sampling.is_counted)
    return DataQuality(
        rows=context.data.rows,
        count=round(loans.sampling.seen(np.ones(len(loans.rows)))),
        defaults=round(loans.sampling.seen(loans.outcome)),
        repeated_rows=_repeated_rows([*columns.values(), loans.outcome]) if are_single else None,
        impossible=int((loans.given.pds == 1 - loans.outcome).sum()) if loans.given else 0,
        repeated_id=_repeated_id(options, context) if are_single else None,
        columns=facts,
    )


def _facts(
    options: ReviewOptions,
    loans: Loans,
    name: str,
    values: Column,
    strength: Strength | None,
    is_named: bool,
) -> ColumnFacts:
    blank, (amber, red) = is_missing(values), options.rules.leak_auc
    plain = values.codes if isinstance(values, Levels) else values
    leak: Literal["ranks", "sure_sign", "one_sided"] | None = None
    is_too_strong = strength is not None and exceeds(strength.auc, red)
    if strength and (is_too_strong or not (strength.is_sure or strength.is_one_sided)):
        leak = "ranks" if exceeds(strength.auc, amber) else None
    elif strength:
        leak = "sure_sign" if strength.is_sure else "one_sided"
    is_certain = strength is not None and (strength.is_sure or is_too_strong)
    return ColumnFacts(
        name=name,
        in_model=None,
        missing_share=loans.sampling.mean(blank.astype(float)),
        missing_gap=_blank_gap(loans, blank),
        is_constant=bool(blank.all() or (plain == plain[0]).all()),
        auc=strength and max(strength.auc, 0.5),
        leak=leak,
        left_out=is_certain or (leak == "one_sided" and not is_named),
    )


def _blank_gap(loans: Loans, blank: Bools) -> float:
    """The share of blanks among the defaults, less that among the good loans."""
    bad = loans.outcome == 1
    if not (blank.any() and bad.any()) or bad.all():
        return 0
    of_bads, of_goods = (loans.sampling[rows].mean(blank[rows] * 1.0) for rows in (bad, ~bad))
    return of_bads - of_goods


def _repeated_rows(columns: list[Column]) -> int | None:
    """Chance is what would repeat if each column were shifted against the others."""
    if len(columns) <= _FEWEST_COLUMNS:
        return None
    rows = len(columns[0])

    def repeats(step: int) -> int:
        hashes = np.zeros(rows, np.uint64)
        for at, each in enumerate(columns):
            bits = (
                each.codes.astype(np.uint64) if isinstance(each, Levels) else each.view(np.uint64)
            )
            hashes += np.roll(bits, step * at) if step else bits
            hashes *= np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(29)
        hashes.sort()
        return int(np.count_nonzero(hashes[1:] == hashes[:-1]))

    found = repeats(0)
    return None if found and repeats(rows // len(columns)) > _CHANCE_REPEATS * rows else found


def _repeated_id(options: ReviewOptions, context: Context) -> str | None:
    """One with few rows for each value, as an account has and a branch has not."""
    table = context.data
    excluded = {table.resolve(name, "`exclude`") for name in options.exclude}
    for name in table.names:
        if is_named_like_an_id(name) and name not in excluded and not table.values(name).null_count:
            count = len(distinct(table.values(name)).dictionary)
            if max(table.rows / 40, 200) < count < 0.8 * table.rows:
                return name
    return None


def leaks_in_the_pds(
    options: ReviewOptions, loans: Loans, columns: Mapping[str, Column], facts: DataQuality
) -> list[str]:
    """The leaks that a column of PDs has learnt from, or else that column if it is one itself.

    Among loans of one outcome, a leak has nothing to do with an honest PD.
    """
    if not (options.pd and loans.given):
        return []
    step, found = len(loans.rows) // _MOST_ROWS + 1, []
    bad, risk = loans.outcome[::step] == 1, logit(np.clip(loans.given.pds[::step], 1e-9, 1 - 1e-9))
    for each in (each for each in facts.columns if each.left_out):
        values = columns[each.name][np.arange(0, len(loans.rows), step)]
        if max(_explained(values[own], risk[own]) for own in (bad, ~bad)) > 0.3:
            found.append(each.name)
    own = strengths({options.pd: loans.given.pds}, loans.outcome, loans.sampling.weight)
    if any(each.tells for each in own.values()):
        return found or [each.name for each in facts.columns if each.left_out] or [options.pd]
    return found


def _explained(values: Column, risk: np.ndarray) -> float:
    """The share of the variance of `risk` that lies between the levels or tenths of `values`."""
    if len(risk) < 50 or not risk.var():
        return 0
    if isinstance(values, Levels):
        cells = values.codes.astype(np.intp) + 1
    else:
        cells = bins_at(values, landmarks(values))
    sizes, sums = np.bincount(cells), np.bincount(cells, risk - risk.mean())
    between = (sums**2 / np.maximum(sizes, 1)).sum() / risk.var()
    return float((between - np.count_nonzero(sizes) + 1) / len(risk))
