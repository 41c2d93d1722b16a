"""The maximum of a sum of tables, each on a few variables, by eliminating them one at a time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from scorerisk.quant.arrays import Floats

Scope = tuple[int, ...]
Table = tuple[Scope, Floats]
"""Its variables, rising, with an axis for each."""

MOST_CELLS = 400_000
_MOST_WORK = 300_000
_FEWEST_CELLS = 500


def joined(tables: Iterable[Table], scope: Scope, sizes: Sequence[int]) -> Floats:
    """Small tables are added up first, so that few additions have the full size."""
    total = np.zeros([1] * len(scope))
    for own, values in sorted(tables, key=lambda each: (each[1].size, each[0])):
        total = total + values.reshape([sizes[each] if each in own else 1 for each in scope])
    return total


@dataclass(frozen=True)
class Step:
    variable: int
    groups: list[tuple[Scope, list[int]]]
    """The numbers of the tables that are joined. Each group makes the next table."""


@dataclass(frozen=True)
class Plan:
    """Where the tables on a variable would join into too large a one, they are joined in several
    groups. Each group may then choose its own cell, so the result is only an upper bound."""

    sizes: Sequence[int]
    steps: list[Step]

    @classmethod
    def of(cls, scopes: Sequence[Scope], sizes: Sequence[int]) -> "Plan":
        """Each variable must be in some scope."""
        most, order = MOST_CELLS, _order(scopes, sizes)
        while True:
            plan = cls(sizes, _steps(scopes, sizes, order, most))
            work = sum(_cells(scope, sizes) for each in plan.steps for scope, _ in each.groups)
            if work <= _MOST_WORK or most < _FEWEST_CELLS:
                return plan
            most //= 4

    @property
    def is_exact(self) -> bool:
        return all(len(each.groups) == 1 for each in self.steps)

    def solve(self, given: Sequence[Table]) -> "Solved":
        tables = list(given)
        for step in self.steps:
            for scope, numbers in step.groups:
                total = joined((tables[each] for each in numbers), scope, self.sizes)
                rest = tuple(each for each in scope if each != step.variable)
                tables.append((rest, np.asarray(total.max(axis=scope.index(step.variable)))))
        return Solved(self, tables, sum(float(values) for scope, values in tables if not scope))


def _cells(scope: Iterable[int], sizes: Sequence[int]) -> int:
    return math.prod(sizes[each] for each in scope)


def _order(scopes: Sequence[Scope], sizes: Sequence[int]) -> list[int]:
    """Always the variable whose tables join into the smallest one."""
    linked, order = {each: {each} for each in range(len(sizes))}, []
    for scope in scopes:
        for each in scope:
            linked[each].update(scope)
    while linked:
        order.append(variable := min(linked, key=lambda each: _cells(linked[each], sizes)))
        others = linked.pop(variable) - {variable}
        for each in others:
            linked[each] = (linked[each] | others) - {variable}
    return order


def _steps(
    scopes: Sequence[Scope], sizes: Sequence[int], order: list[int], most: int
) -> list[Step]:
    waiting, count, steps = {at: set(each) for at, each in enumerate(scopes)}, len(scopes), []
    for variable in order:
        own = [at for at, each in waiting.items() if variable in each]
        groups: list[tuple[set[int], list[int]]] = []
        for at in sorted(own, key=lambda each: -len(waiting[each])):
            scope = waiting.pop(at)
            fitting = (
                it for it in groups if scope <= it[0] or _cells(it[0] | scope, sizes) <= most
            )
            if (group := next(fitting, None)) is None:
                groups.append(group := (set(), []))
            group[0].update(scope)
            group[1].append(at)
        for scope, _ in groups:
            waiting[count], count = scope - {variable}, count + 1
        steps.append(Step(variable, [(tuple(sorted(scope)), numbers) for scope, numbers in groups]))
    return steps


@dataclass(frozen=True)
class Solved:
    plan: Plan
    tables: list[Table]
    bound: float
    """The maximum, or more."""

    def losses(self, at: int, chosen: dict[int, int]) -> Floats:
        """How much of the bound each cell of a step's variable gives up, once those of all later
        steps are `chosen`. Over all steps, these add up to the bound less the sum."""
        step = self.plan.steps[at]
        losses = np.zeros(self.plan.sizes[step.variable])
        for _, numbers in step.groups:
            line = sum(
                values[
                    tuple(slice(None) if each == step.variable else chosen[each] for each in scope)
                ]
                for scope, values in (self.tables[number] for number in numbers)
            )
            losses += np.max(line) - line
        return losses

    def best(self, costs: Sequence[Floats]) -> list[int]:
        """Each variable's cell at the maximum, if the plan is exact. Of equals, the cheapest."""
        chosen: dict[int, int] = {}
        for at, step in reversed(list(enumerate(self.plan.steps))):
            losses = self.losses(at, chosen)
            is_best = losses <= losses.min() + 1e-13
            chosen[step.variable] = int(np.where(is_best, costs[step.variable], np.inf).argmin())
        return [chosen[each] for each in range(len(chosen))]
