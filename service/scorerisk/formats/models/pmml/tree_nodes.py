"""One of PMML's trees, whose nodes may have any number of children, as binary splits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean
from xml.etree.ElementTree import Element

from scorerisk.formats.models.pmml.terms import check_time
from scorerisk.formats.models.pmml.tree_predicates import (
    OTHER,
    Test,
    TreeFields,
    TreeInput,
    Value,
    number,
)
from scorerisk.formats.models.pmml.vocabulary import invalid, parts, unsupported
from scorerisk.formats.models.trees.building import Leaf, Split


@dataclass(frozen=True)
class _Open:
    """The values of one input that can still come this way."""

    low: float = -math.inf
    high: float = math.inf
    levels: tuple[int, ...] | None = None
    missing: bool = True


@dataclass(frozen=True)
class Place:
    """At a node, with its first `tried` children ruled out."""

    node: Element
    tried: int
    open: Mapping[int, _Open]

    def narrowed(self, at: int, values: _Open) -> "Place":
        return replace(self, open={**self.open, at: values})


Goal = tuple[Element | None, int]
"""A node and the number of its children that are ruled out. No node is no prediction."""


@dataclass(frozen=True)
class DeadEnd(Leaf):
    """Where a row meets no branch. Its value is the mean of the branches, and is never a PD."""


@dataclass
class TreeReader:
    fields: TreeFields
    tree: Element
    leaf_value: Callable[[Element], float]
    is_alone: bool = False
    """In one of many trees, a blank or unknown level that meets no branch is refused in every row.
    Nearly all such rows would meet none in some tree, and dead ends would double the nodes."""
    dead_ends: list[int] = field(default_factory=list)
    """Their places among the nodes, in the order in which those were read."""
    _nodes: int = 0
    _means: dict[Element, float] = field(default_factory=dict)

    def root(self) -> Place:
        node = self.tree.find("Node")
        assert node is not None
        if parts(node)[0].tag != "True":
            raise unsupported("a tree whose root has a condition")
        return Place(node, 0, {})

    def _goal(self, node: Element, children: list[Element], at: int, value: Value) -> Goal:
        holds = self._test(children[at]).holds(value)
        strategy = self.tree.get("missingValueStrategy", "none")
        if holds:
            return children[at], 0
        if holds is None and strategy == "nullPrediction":
            return None, 0
        if holds is None and strategy == "lastPrediction":
            return self._last_prediction(node, children)
        if holds is None and strategy == "defaultChild":
            for each in children:
                if each.get("id") == node.get("defaultChild", ""):
                    return each, 0
            raise invalid("has a Node without its defaultChild")
        if at + 1 == len(children):
            is_last = self.tree.get("noTrueChildStrategy") == "returnLastPrediction"
            return self._last_prediction(node, children) if is_last else (None, 0)
        if self._test(children[at + 1]).at in (None, self._test(children[at]).at):
            return self._goal(node, children, at + 1, value)
        return node, at + 1

    def _last_prediction(self, node: Element, children: list[Element]) -> Goal:
        """Some exporters give scores only to the leaves."""
        if self.tree.get("functionName") == "classification":
            predicts = node.find("ScoreDistribution") is not None
        else:
            predicts = "score" in node.attrib
        return (node, len(children)) if predicts else (None, 0)

    def _mean(self, node: Element) -> float:
        if node not in self._means:
            leaves = [inner for inner in node.iter("Node") if inner.find("Node") is None]
            counts = [max(number(leaf.get("recordCount", "1")), 1e-12) for leaf in leaves]
            self._means[node] = fmean(map(self.leaf_value, leaves), counts)
        return self._means[node]

    def _test(self, node: Element) -> Test:
        return self.fields.test(parts(node)[0])

    def read(self, place: Place) -> Leaf | Split:
        found = self._read(place)
        if isinstance(found, DeadEnd):
            self.dead_ends.append(self._nodes)
        self._nodes += 1
        return found

    def _read(self, place: Place) -> Leaf | Split:
        while True:
            check_time()
            node, children = place.node, place.node.findall("Node")
            if place.tried >= len(children):
                counts = [number(it.get("recordCount", "0")) for it in (node, *children)]
                cover = max(counts[0] - sum(counts[1:]), 0) if "recordCount" in node.attrib else 1
                return Leaf(self.leaf_value(node), cover)
            found = self._step(place, children)
            if not isinstance(found, Place):
                return found
            place = found

    def _towards(self, goal: Goal, place: Place) -> Place | DeadEnd:
        node, tried = goal
        return (
            DeadEnd(self._mean(place.node), 0) if node is None else Place(node, tried, place.open)
        )

    def _step(self, place: Place, children: list[Element]) -> Place | DeadEnd | Split:
        """Splits on the input that the next child tests, unless all its values go one way."""
        tests = [self._test(child) for child in children[place.tried :]]
        goal_of = partial(self._goal, place.node, children, place.tried)
        at = tests[0].at
        if at is None:
            return self._towards(goal_of(None), place)
        tested, state = self.fields.inputs[at], place.open.get(at, _Open())
        if tested.levels is None:
            tops = _range_tops([test for test in tests if test.at == at], state)
            goals = [goal_of(min(top, 1e300)) for top in tops]
        else:
            level_goals = self._level_goals(tested, state, goal_of)
            goals = list(level_goals.values())
        blank_goal = self._blank_goal(tested, state, goal_of)
        distinct = set(goals) if blank_goal is None else {*goals, blank_goal}
        if len(distinct) <= 1:
            return self._towards(distinct.pop() if distinct else (None, 0), place)
        if tested.levels is None:
            return _split_numbers(place, at, dict(zip(tops, goals, strict=True)), blank_goal)
        return _split_levels(place, at, level_goals, blank_goal)

    def _level_goals(
        self, tested: TreeInput, state: _Open, goal_of: Callable[[Value], Goal]
    ) -> dict[int, Goal]:
        """By the number of each level that can come this way. The last stands for any other."""
        assert tested.levels is not None
        names, other = [*tested.levels, OTHER], len(tested.levels)
        levels = tuple(range(len(names))) if state.levels is None else state.levels
        if other in levels:
            if not self.is_alone and goal_of(OTHER)[0] is None:
                tested.refuses_other = True
            if tested.refuses_other:
                levels = levels[:-1]
        return {level: goal_of(names[level]) for level in levels}

    def _blank_goal(
        self, tested: TreeInput, state: _Open, goal_of: Callable[[Value], Goal]
    ) -> Goal | None:
        """None if no blank can come this way."""
        if not state.missing or tested.refuses_missing:
            return None
        goal = goal_of(None)
        if goal[0] is None and not self.is_alone:
            tested.refuses_missing = True
            return None
        return goal


def _range_tops(tests: list[Test], state: _Open) -> list[float]:
    """The upper ends of the ranges into which the tests cut the numbers that can come this way."""
    if state.low >= state.high:
        return []
    marks = {mark for test in tests for mark in test.marks if state.low < mark < state.high}
    return [*sorted(marks), state.high]


def _sides(place: Place, at: int, left_goal: Goal, blank_goal: Goal | None) -> tuple[_Open, _Open]:
    """What is open on the left and on the right, with blanks on the one side that they take."""
    state = place.open.get(at, _Open())
    goes_left = blank_goal == left_goal
    goes_right = blank_goal is not None and not goes_left
    return replace(state, missing=goes_left), replace(state, missing=goes_right)


def _split_numbers(
    place: Place, at: int, goals: dict[float, Goal], blank_goal: Goal | None
) -> Split:
    """The lowest ranges go left, as far as they share a goal. `goals` is by each range's top."""
    threshold, left_goal = next(iter(goals.items()))
    for top, goal in goals.items():
        if goal != left_goal:
            break
        threshold = top
    left, right = _sides(place, at, left_goal, blank_goal)
    below = place.narrowed(at, replace(left, high=threshold))
    above = place.narrowed(at, replace(right, low=threshold))
    return Split(at, below, above, left.missing, threshold)


def _split_levels(place: Place, at: int, goals: dict[int, Goal], blank_goal: Goal | None) -> Split:
    """The levels that share the first one's goal go left."""
    left_goal = next(iter(goals.values()))
    left_levels = [level for level, goal in goals.items() if goal == left_goal]
    right_levels = sorted(goals.keys() - left_levels)
    left, right = _sides(place, at, left_goal, blank_goal)
    chosen = place.narrowed(at, replace(left, levels=tuple(left_levels)))
    rest = place.narrowed(at, replace(right, levels=tuple(right_levels)))
    return Split(at, chosen, rest, left.missing, left_levels=left_levels)
