"""A model whose log-odds are a constant plus one leaf of each tree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import logit

from scorerisk.errors import InputError, quoted
from scorerisk.quant.arrays import Column, Floats, Levels, is_missing
from scorerisk.quant.compute import as_input, in_parallel
from scorerisk.quant.scoring.effects import Categorical, Linear, without_codes
from scorerisk.quant.scoring.model import Locate, Model, checked_log_odds, row_number
from scorerisk.quant.trees.kernels import Cells, Nodes, Paths, add_shap, find_cells, summed
from scorerisk.text.messages import Message

_SPAN, _SHAP_SPAN = 16_384, 512
_SUREST = 1e-12
_LEAST_SHARE = 1e-150


@dataclass(frozen=True)
class Coded(Categorical):
    """Its levels are whole numbers. Another number is just unseen, but a word is a mistake."""

    def log_odds(self, values: Column) -> Floats:
        assert isinstance(values, Levels)
        is_word = np.array(
            [*(not name.removeprefix("-").isdecimal() for name in values.names), False]
        )[values.codes]
        return np.where(is_word & self.unseen(values), np.nan, super().log_odds(values))


@dataclass(frozen=True, eq=False)
class Forest(Model):
    """Its effects add nothing. They say how each variable is read, and what is refused."""

    nodes: Nodes = field(kw_only=True)
    covers: Floats = field(kw_only=True)
    """How many training rows reached each leaf."""
    dead_ends: Sequence[int] = field(default=(), kw_only=True)
    """The leaves that give no PD."""
    thresholds: Sequence[Floats] = field(kw_only=True)
    """Of each variable, rising. A value on one goes left."""
    missing_codes: Sequence[list[float]] = field(kw_only=True)
    missing_ranges: Sequence[list[tuple[float, float]]] = field(default=(), kw_only=True)
    """Of each variable, the numbers that count as such a code. Both ends are included."""
    sums_pds: bool = field(default=False, kw_only=True)
    """Whether the sum is the PD itself, as in a random forest."""

    def ranges_of(self, variable: int) -> list[tuple[float, float]]:
        """Its `missing_ranges`, which a forest may be made without."""
        return self.missing_ranges[variable] if self.missing_ranges else []

    @cached_property
    def scoring_nodes(self) -> Nodes:
        """With NaN at each dead end, which no sum can then hide."""
        value = self.nodes.value.copy()
        value[list(self.dead_ends)] = np.nan
        return self.nodes._replace(value=value)

    @cached_property
    def lists(self) -> tuple[list[int], list[int], list[int], list[float], bytes]:
        """The nodes' `row`, `cut`, `right`, `value` and `sets`, for walking them in Python."""
        nodes = self.scoring_nodes
        return (
            nodes.row.tolist(),
            nodes.cut.tolist(),
            nodes.right.tolist(),
            nodes.value.tolist(),
            nodes.sets.tobytes(),
        )

    @property
    def is_additive(self) -> bool:
        return False

    @property
    def has_reasons(self) -> bool:
        return True

    @cached_property
    def baselines(self) -> Floats:
        return np.zeros(len(self.effects))

    def log_odds_of(self, total: Floats) -> Floats:
        return logit(np.clip(total, _SUREST, 1 - _SUREST)) if self.sums_pds else total

    def total_at(self, log_odds: float) -> float:
        return float(self.pd(np.array(log_odds))) if self.sums_pds else log_odds

    @cached_property
    def _padded(self) -> list[Floats]:
        sizes = ((1 << len(each).bit_length()) - len(each) for each in self.thresholds)
        return [
            np.append(each, [np.inf] * size)
            for each, size in zip(self.thresholds, sizes, strict=True)
        ]

    def fill_cells(self, variable: int, values: Column, both: Cells) -> None:
        """`both` are the variable's two rows of cells."""
        effect = self.effects[variable]
        if isinstance(effect, Categorical):
            both[:] = effect.slots(values)
            return
        numbers = without_codes(np.asarray(values, np.float64), self.missing_codes[variable])
        for low, high in self.ranges_of(variable):
            numbers = np.where((numbers >= low) & (numbers <= high), np.nan, numbers)
        find_cells(as_input(numbers), self._padded[variable], both[0], both[1])

    def cells(self, columns: Mapping[str, Column], span: slice, rows: int) -> Cells:
        cells = np.empty((2 * len(self.effects), len(range(rows)[span])), np.uint16)
        for at, effect in enumerate(self.effects):
            self.fill_cells(at, columns[effect.name][span], cells[2 * at : 2 * at + 2])
        return cells

    def _sums(self, columns: Mapping[str, Column], rows: int) -> Floats:
        def of_span(start: int) -> Floats:
            cells = self.cells(columns, slice(start, start + _SPAN), rows)
            return summed(self.scoring_nodes, cells, self.intercept)

        return np.concatenate([np.empty(0), *in_parallel(of_span, range(0, rows, _SPAN))])

    @cached_property
    def _strict(self) -> list[Linear | Categorical]:
        """The variables that can refuse a value."""
        return [
            each
            for each in self.effects
            if isinstance(each, Categorical) or (isinstance(each, Linear) and each.missing is None)
        ]

    def log_odds(
        self, columns: Mapping[str, Column], rows: int, locate: Locate = row_number
    ) -> Floats:
        for effect in self._strict:
            checked_log_odds(effect, columns[effect.name], locate)
        sums = self._sums(columns, rows)
        if self.dead_ends and np.isnan(sums).any():
            raise self._refusal(columns, int(np.isnan(sums).argmax()), locate)
        return self.log_odds_of(sums)

    def _last_variable(self, cells: list[int]) -> int:
        """The one whose split sends a row with these cells to a dead end."""
        row, cut, right, value, sets = self.lists
        variable = 0
        for node in self.nodes.first[:-1].tolist():
            while row[node] >= 0:
                variable, cell = row[node] // 2, cells[row[node]]
                is_left = cell <= cut[node] if cut[node] >= 0 else sets[~cut[node] + cell]
                node = node + 1 if is_left else right[node]
            if np.isnan(value[node]):
                break
        return variable

    def _refusal(self, columns: Mapping[str, Column], row: int, locate: Locate) -> InputError:
        span = slice(row, row + 1)
        effect = self.effects[
            self._last_variable(self.cells(columns, span, row + 1)[:, 0].tolist())
        ]
        values = columns[effect.name][span]
        if is_missing(values)[0]:
            code, shown = "missing_value", "missing"
        elif isinstance(values, Levels):
            code = "unseen_level" if effect.unseen(values)[0] else "no_prediction"
            shown = quoted(values.names[values.codes[0]])
        else:
            code, shown = "no_prediction", f"{values[0]:g}"
        return InputError(
            code,
            Message(
                "{name} in {place} is {value}. The tree has no branch for that beside the other "
                "values, so the model gives no PD.",
                name=quoted(effect.name),
                place=locate(row),
                value=shown,
            ),
        )

    def neighbours_log_odds(self, columns: Mapping[str, Column], rows: int) -> Floats:
        return self.log_odds_of(self._sums(columns, rows))

    def unchecked_log_odds(self, columns: Mapping[str, Column], rows: int) -> Floats:
        found = self.log_odds_of(self._sums(columns, rows))
        return sum((each.log_odds(columns[each.name]) for each in self._strict), found)

    @cached_property
    def _paths(self) -> tuple[Paths, float]:
        """With the sum for the average training row."""
        row, _, right, *_ = self.lists
        covers, means = np.maximum(self.covers, 1e-12).tolist(), self.nodes.value.tolist()
        for node in reversed(range(len(row))):
            if row[node] >= 0:
                one, other = node + 1, right[node]
                covers[node] = covers[one] + covers[other]
                means[node] = (covers[one] * means[one] + covers[other] * means[other]) / covers[
                    node
                ]
        depth, earlier, share = [0] * len(row), [0] * len(row), [1.0] * len(row)
        path: list[int] = []
        for node in range(len(row)):
            path[depth[node] :] = [node]
            if row[node] < 0:
                continue
            same = (
                at + 1
                for at in reversed(range(depth[node]))
                if row[path[at]] // 2 == row[node] // 2
            )
            before = next(same, 0)
            for child in (node + 1, right[node]):
                depth[child], earlier[child] = depth[node] + 1, before
                share[child] = max(share[path[before]] * covers[child] / covers[node], _LEAST_SHARE)
        average = self.intercept + sum(means[root] for root in self.nodes.first[:-1])
        return Paths(np.array(depth), np.array(earlier), np.array(share)), average

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        degree = min(int(self._paths[0].depth.max()), len(self.effects))
        points, weights = np.polynomial.legendre.leggauss(max((degree + 1) // 2, 1))
        return (points + 1) / 2, weights / 2

    def contributions(
        self, columns: Mapping[str, Column], rows: int, locate: Locate | None
    ) -> Floats:
        """SHAP values: they add up to the log-odds less those of the average training row."""
        (paths, average), quadrature = self._paths, self._quadrature

        def of_span(start: int) -> Floats:
            cells = self.cells(columns, slice(start, start + _SHAP_SPAN), rows)
            parts = np.zeros((len(self.effects), cells.shape[1]))
            add_shap(self.nodes, paths, *quadrature, cells, parts)
            return parts

        spans = in_parallel(of_span, range(0, rows, _SHAP_SPAN))
        parts = np.concatenate([np.empty((len(self.effects), 0)), *spans], axis=1)
        if not self.sums_pds:
            return parts
        change = parts.sum(axis=0)
        change = np.where(np.abs(change) < 1e-9, 1e-9, change)
        return (
            parts
            * (self.log_odds_of(average + change) - self.log_odds_of(np.array(average)))
            / change
        )
