"""A tree ensemble as it is stored. Nodes are listed in preorder, so no file can make a cycle."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scorerisk.errors import Notice, listed, quoted
from scorerisk.formats.models.logit import FittedRange, ScalingSpec
from scorerisk.formats.schema import ColumnName, Name, Shape
from scorerisk.quant.scoring.effects import Categorical, Effect, Linear
from scorerisk.quant.trees.forest import Coded, Forest
from scorerisk.quant.trees.kernels import MISSING_CELL, Nodes
from scorerisk.text.messages import Message

MOST_NODES, MOST_TREES, MOST_DEPTH = 1_000_000, 20_000, 200
MOST_VARIABLES, MOST_LEVELS = 2_500, 10_000
_MOST_SET_CELLS = 50_000_000
_LARGEST_LEAF = 1e6
LEAF = -1


class TreeVariable(Shape):
    name: ColumnName
    """The column that it is read from."""
    levels: Annotated[list[str], Field(max_length=MOST_LEVELS)] | None = None
    """Null for a number."""
    missing: Literal["allowed", "as_zero", "refused"] = "allowed"
    """With `as_zero`, the splits send a missing value where they send 0, and you get a warning."""
    other: Literal["refused", "allowed", "codes"] = "refused"
    """Whether a level that is not listed is scored. With `codes`, only a whole number is."""
    missing_codes: Annotated[list[float], Field(max_length=100)] = Field(default_factory=list)
    """Numbers that count as missing."""
    missing_ranges: Annotated[list[tuple[float, float]], Field(max_length=100)] = Field(
        default_factory=list
    )
    """The lowest and the highest number that the model's library cannot tell from such a code."""

    def to_effect(self) -> Effect:
        missing = None if self.missing == "refused" else 0.0
        if self.levels is None:
            # An applicant with a code has no neighbours in that variable, but 0 is a value too.
            codes = dict.fromkeys(filter(None, self.missing_codes), 0.0)
            return Linear(self.name, 0.0, missing, 0.0, codes)
        kind, other = (
            Coded if self.other == "codes" else Categorical,
            None if self.other == "refused" else 0.0,
        )
        return kind(self.name, dict.fromkeys(self.levels, 0.0), missing, other, 0.0)


class Tree(Shape):
    """Each list has an entry for each node: first the root, then all on its left, then the rest."""

    variable: Annotated[list[int], Field(min_length=1, max_length=MOST_NODES)]
    """The place of the variable that it splits on, from 0. A leaf has -1."""
    value: list[float]
    """What a leaf adds. For a split on a number, the highest value that goes left."""
    missing_left: list[bool]
    """Whether a missing value goes left."""
    cover: list[Annotated[float, Field(ge=0, le=1e30)]]
    """For a leaf, the weight of the training rows in it. It defines the average applicant."""
    left_levels: list[list[int]] = Field(default_factory=list)
    """For each split on levels in turn, the places of those that go left. The place after the last
    level stands for all others."""
    no_prediction: list[int] = Field(default_factory=list)
    """The places of the leaves that give no PD. Their values serve only to share out reasons."""

    def rights(self) -> list[int]:
        """Each split's right child."""
        rights, waiting = [0] * len(self.variable), list[tuple[int, int]]()
        depth, is_whole = 0, False
        for node, variable in enumerate(self.variable):
            if is_whole:
                raise ValueError("a tree has nodes after its last leaf")
            if variable != LEAF:
                waiting.append((node, depth := depth + 1))
                if depth > MOST_DEPTH:
                    raise ValueError(f"a tree is deeper than {MOST_DEPTH}")
            elif waiting:
                parent, depth = waiting.pop()
                rights[parent] = node + 1
            else:
                is_whole = True
        if not is_whole:
            raise ValueError("a tree ends before its last leaf")
        return rights


class TreesSpec(Shape):
    type: Literal["trees"]
    """Boosted trees or a random forest, as an import makes them."""
    name: Name | None = None
    """A label for lists and reports."""
    intercept: Annotated[float, Field(ge=-_LARGEST_LEAF, le=_LARGEST_LEAF)]
    """What is added to one leaf of each tree."""
    sum_is: Literal["log_odds", "pd"] = "log_odds"
    """What that sum is."""
    variables: Annotated[list[TreeVariable], Field(min_length=1, max_length=MOST_VARIABLES)]
    """The model's inputs."""
    trees: Annotated[list[Tree], Field(min_length=1, max_length=MOST_TREES)]
    """The trees."""
    has_class_weights: bool = False
    """Whether defaults were given another weight in training, so that it gives no true PDs."""
    scaling: ScalingSpec = ScalingSpec()
    """How log-odds turn into a score."""
    fitted_on: dict[ColumnName, FittedRange] = Field(default_factory=dict)
    """The range of each numeric variable in the training data, if that is known."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        names = [each.name for each in self.variables]
        if len(set(names)) < len(names):
            raise ValueError("two variables have the same name")
        for each in self.variables:
            if each.levels is not None and len(set(each.levels)) < len(each.levels):
                raise ValueError(f"{quoted(each.name)} has a level twice")
            if any(low > high for low, high in each.missing_ranges):
                raise ValueError(f"{quoted(each.name)} has a range that ends before it starts")
        numeric = {each.name for each in self.variables if each.levels is None}
        if strays := self.fitted_on.keys() - numeric:
            raise ValueError(
                Message(
                    "`fitted_on` names {strays}, which is no numeric variable",
                    strays=listed(sorted(strays)),
                )
            )
        if sum(len(each.variable) for each in self.trees) > MOST_NODES:
            raise ValueError(f"the trees have over {MOST_NODES:,} nodes")
        for tree in self.trees:
            if {len(tree.value), len(tree.missing_left), len(tree.cover)} != {len(tree.variable)}:
                raise ValueError("a tree's lists differ in length")
            if not LEAF <= min(tree.variable) <= max(tree.variable) < len(names):
                raise ValueError("a tree splits on a variable that the model lacks")
            places = range(len(tree.variable))
            if any(at not in places or tree.variable[at] != LEAF for at in tree.no_prediction):
                raise ValueError(Message("`no_prediction` names a node that is no leaf"))
        self.to_model()
        return self

    def to_model(self) -> Forest:
        return self._forest

    @cached_property
    def _forest(self) -> Forest:
        def joined(field: str) -> np.ndarray:
            return np.concatenate([getattr(each, field) for each in self.trees])

        first = np.cumsum([0, *(len(each.variable) for each in self.trees)])
        right = np.concatenate(
            [np.add(it.rights(), at) for it, at in zip(self.trees, first, strict=False)]
        )
        variable, value, missing_left = joined("variable"), joined("value"), joined("missing_left")
        if np.abs(value[variable == LEAF]).max() > _LARGEST_LEAF:
            raise ValueError("a leaf is too large to be part of a PD")
        cut, thresholds = np.zeros(len(variable), np.int64), []
        for at, each in enumerate(self.variables):
            own = np.flatnonzero(variable == at) if each.levels is None else np.empty(0, np.int64)
            marks, cut[own] = np.unique(value[own], return_inverse=True)
            if len(marks) >= MISSING_CELL:
                raise ValueError(f"{quoted(each.name)} has {MISSING_CELL:,} thresholds or more")
            thresholds.append(marks)
        sets = self._sets(variable, missing_left, cut)
        row = np.where(variable == LEAF, LEAF, 2 * variable + missing_left)
        dead_ends = [
            int(root + at)
            for root, tree in zip(first, self.trees, strict=False)
            for at in tree.no_prediction
        ]
        return Forest(
            self.intercept,
            tuple(each.to_effect() for each in self.variables),
            scaling=self.scaling.to_scaling(),
            nodes=Nodes(first, row, cut, right, value.astype(float), sets),
            covers=joined("cover").astype(float),
            dead_ends=dead_ends,
            thresholds=thresholds,
            missing_codes=[each.missing_codes for each in self.variables],
            missing_ranges=[variable.missing_ranges for variable in self.variables],
            sums_pds=self.sum_is == "pd",
            missing_as_zero=frozenset(it.name for it in self.variables if it.missing == "as_zero"),
            has_class_weights=self.has_class_weights,
        )

    def _sets(self, variable: np.ndarray, missing_left: np.ndarray, cut: np.ndarray) -> np.ndarray:
        """A table for each split on levels, whose start goes into `cut`."""
        sizes = np.array(
            [0 if it.levels is None else len(it.levels) + 2 for it in self.variables] + [0]
        )[variable]
        splits, chosen = (
            np.flatnonzero(sizes),
            [it for tree in self.trees for it in tree.left_levels],
        )
        if len(splits) != len(chosen):
            raise ValueError(Message("`left_levels` needs one list for each split on levels"))
        if sizes.sum() > _MOST_SET_CELLS:
            raise ValueError("the trees have too many splits on too many levels")
        sets, start = np.zeros(sizes.sum() + 1, bool), 0
        for node, places in zip(splits, chosen, strict=True):
            if places and not 0 <= min(places) <= max(places) < sizes[node] - 1:
                raise ValueError(Message("`left_levels` has a level that its variable lacks"))
            sets[start + np.array(places, np.int64)] = True
            cut[node], start = ~start, start + sizes[node]
            sets[start - 1] = missing_left[node]
        return sets

    def notices(self) -> list[Notice]:
        if not (names := [each.name for each in self.variables if each.missing == "as_zero"]):
            return []
        detail = Message(
            "The training data had no blank in {names}, so the model scores one as 0.",
            names=listed(names),
        )
        return [Notice("missing_as_zero", detail)]
