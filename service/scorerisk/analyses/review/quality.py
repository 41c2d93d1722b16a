"""What the data themselves show: blanks, repeats and variables that give the outcome away."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from scorerisk.analyses.base import Context
from scorerisk.analyses.review.loans import has_pds
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import ColumnFacts, DataQuality
from scorerisk.book.loans import Loans
from scorerisk.book.variables import is_named_like_an_id
from scorerisk.fitting.leakage import Strength, is_a_leak, strengths_among
from scorerisk.fitting.slope import SUREST_PD
from scorerisk.formats.tables.portfolio import distinct
from scorerisk.quant.arrays import Bools, Column, Levels, is_missing
from scorerisk.quant.validation.single_variable import bins_at, landmarks
from scorerisk.text.messages import Message
from scorerisk.verdicts.lights import Limits, light

_FEWEST_COLUMNS, _CHANCE_REPEATS = 5, 0.001
_LEARNT_SHARE = 0.3
_MOST_ROWS = 100_000
_MOST_OF_A_CLASS = 50_000


@dataclass(frozen=True)
class LeakSign:
    """What a column alone tells of the outcome."""

    auc: float
    leak: Literal["ranks", "sure_sign", "one_sided"] | None
    is_left_out: bool


def signs_of_leaks(
    loans: Loans, columns: Mapping[str, Column], options: ReviewOptions, context: Context
) -> dict[str, LeakSign]:
    """Empty where one outcome has too few loans to tell."""
    named = {context.data.resolve(name, Message("`variables`")) for name in options.variables or ()}
    return {
        name: _sign(strength, options.rules.leak_auc, is_named=name in named)
        for name, strength in strengths_among(loans, columns, _MOST_OF_A_CLASS).items()
    }


def _sign(strength: Strength, limits: Limits, *, is_named: bool) -> LeakSign:
    auc, ranking = max(strength.auc, 0.5), light(strength.auc, limits)
    if ranking == "red":
        return LeakSign(auc, "ranks", is_left_out=True)
    if strength.is_sure:
        return LeakSign(auc, "sure_sign", is_left_out=True)
    if strength.is_one_sided:
        return LeakSign(auc, "one_sided", is_left_out=not is_named)
    return LeakSign(auc, "ranks" if ranking == "amber" else None, is_left_out=False)


def describe(
    loans: Loans,
    columns: Mapping[str, Column],
    signs: Mapping[str, LeakSign],
    in_model: Collection[str] | None,
    options: ReviewOptions,
    context: Context,
) -> DataQuality:
    are_single = loans.borrowers is None and not loans.sampling.is_counted
    impossible = 0
    if has_pds(options, context):
        impossible = int((loans.pds == 1 - loans.outcome).sum())
    return DataQuality(
        rows=context.data.rows,
        count=loans.seen,
        defaults=loans.seen_defaults,
        repeated_rows=_repeated_rows([*columns.values(), loans.outcome]) if are_single else None,
        impossible=impossible,
        repeated_id=_repeated_id(options, context) if are_single else None,
        columns=[
            _facts(loans, name, values, signs.get(name), in_model)
            for name, values in columns.items()
        ],
    )


def _facts(
    loans: Loans, name: str, values: Column, sign: LeakSign | None, in_model: Collection[str] | None
) -> ColumnFacts:
    blank = is_missing(values)
    plain = values.codes if isinstance(values, Levels) else values
    return ColumnFacts(
        name=name,
        in_model=None if in_model is None else name in in_model,
        missing_share=loans.sampling.mean(blank.astype(float)),
        missing_gap=_blank_gap(loans, blank),
        is_constant=bool(blank.all() or (plain == plain[0]).all()),
        auc=sign.auc if sign else None,
        leak=sign.leak if sign else None,
        left_out=sign is not None and sign.is_left_out,
    )


def _blank_gap(loans: Loans, blank: Bools) -> float:
    """The share of blanks among the defaults, less that among the good loans."""
    bad = loans.outcome == 1
    if not (blank.any() and bad.any()) or bad.all():
        return 0
    of_bads, of_goods = (loans.sampling[rows].mean(blank[rows] * 1.0) for rows in (bad, ~bad))
    return of_bads - of_goods


def _repeated_rows(columns: list[Column]) -> int | None:
    """None where the columns have so few values that rows would repeat by chance."""
    if len(columns) <= _FEWEST_COLUMNS:
        return None
    hashes = np.zeros(len(columns[0]), np.uint64)
    for values in columns:
        hashes += _bits(values)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    hashes.sort()
    repeated = int(np.count_nonzero(hashes[1:] == hashes[:-1]))
    if repeated and _repeats_by_chance(columns):
        return None
    return repeated


def _repeats_by_chance(columns: list[Column]) -> bool:
    """Whether many pairs of rows would be equal if the columns were independent."""
    rows = len(columns[0])
    equal_pairs = all_pairs = rows * (rows - 1) / 2
    for values in columns:
        counts = np.unique(_bits(values), return_counts=True)[1]
        equal_pairs *= float(counts @ (counts - 1)) / 2 / all_pairs
        if equal_pairs <= _CHANCE_REPEATS * rows:
            return False
    return True


def _bits(values: Column) -> NDArray[np.uint64]:
    if isinstance(values, Levels):
        return values.codes.astype(np.uint64)
    return values.view(np.uint64)


def _repeated_id(options: ReviewOptions, context: Context) -> str | None:
    """One with few rows for each value, as an account has and a branch has not."""
    table = context.data
    excluded = {table.resolve(name, Message("`exclude`")) for name in options.exclude}
    for name in table.names:
        if is_named_like_an_id(name) and name not in excluded and not table.values(name).null_count:
            count = len(distinct(table.values(name)).dictionary)
            if max(table.rows / 40, 200) < count < 0.8 * table.rows:
                return name
    return None


def leaks_in_the_pds(loans: Loans, columns: Mapping[str, Column], leaks: list[str]) -> list[str]:
    """The leaks that a column of PDs has learnt from, or else that column if it is one itself.

    Among loans of one outcome, a leak has nothing to do with an honest PD.
    """
    pd_column = loans.scored.column
    if pd_column is None:
        return []
    sample = np.arange(0, len(loans), len(loans) // _MOST_ROWS + 1)
    bad = loans.outcome[sample] == 1
    risk = logit(np.clip(loans.pds[sample], SUREST_PD, 1 - SUREST_PD))
    learnt = []
    for name in leaks:
        values = columns[name][sample]
        explained = max(_explained(values[bad], risk[bad]), _explained(values[~bad], risk[~bad]))
        if explained > _LEARNT_SHARE:
            learnt.append(name)
    if not learnt and is_a_leak(loans, loans.pds):
        return leaks or [pd_column]
    return learnt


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
