"""One of PMML's trees, whose nodes may have any number of children, as binary splits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from statistics import fmean
from xml.etree.ElementTree import Element

from scorerisk.formats.models.pmml.terms import check_time
from scorerisk.formats.models.pmml.tree_predicates import OTHER, Test, TreeFields, Value, number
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
        tests = [self._test(each) for each in children[place.tried :]]
        at = next((each.at for each in tests if each.at is not None), None)
        if tests[0].at is None:
            return self._towards(self._goal(place.node, children, place.tried, None), place)
        assert at is not None
        own, state = self.fields.inputs[at], place.open.get(at, _Open())

        def goal_of(value: Value) -> Goal:
            return self._goal(place.node, children, place.tried, value)

        if own.levels is None:
            marks = sorted(
                {
                    it
                    for each in tests
                    if each.at == at
                    for it in each.marks
                    if state.low < it < state.high
                }
            )
            tops = [*marks, state.high] if state.low < state.high else []
            goals = [goal_of(min(each, 1e300)) for each in tops]
        else:
            levels, names = state.levels, [*own.levels, OTHER]
            levels = tuple(range(len(names))) if levels is None else levels
            if len(own.levels) in levels:
                own.refuses_other |= not self.is_alone and goal_of(OTHER)[0] is None
                levels = levels[:-1] if own.refuses_other else levels
            goals = [goal_of(names[each]) for each in levels]
        blank = goal_of(None) if state.missing and not own.refuses_missing else None
        if blank and blank[0] is None and not self.is_alone:
            own.refuses_missing, blank = True, None
        distinct = {*goals, *filter(None, [blank])} or {(None, 0)}
        if len(distinct) == 1:
            return self._towards(distinct.pop(), place)

        def then(narrower: _Open) -> Place:
            return replace(place, open={**place.open, at: narrower})

        goes_left = blank == goals[0]
        left, right = (
            replace(state, missing=bool(blank) and goes_left == it) for it in (True, False)
        )
        if own.levels is None:
            threshold = tops[len(list(next(groupby(goals))[1])) - 1]
            sides = then(replace(left, high=threshold)), then(replace(right, low=threshold))
            return Split(at, *sides, goes_left, threshold)
        assert levels is not None
        chosen = [level for level, goal in zip(levels, goals, strict=True) if goal == goals[0]]
        rest = tuple(sorted({*levels} - {*chosen}))
        sides = then(replace(left, levels=tuple(chosen))), then(replace(right, levels=rest))
        return Split(at, *sides, goes_left, left_levels=chosen)
