"""A map's unstable points as readable rules and as profiles."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

import numpy as np

from scorerisk.analyses.instability_map.result import Profile, Region
from scorerisk.book.rules import conditions_of, rule_text
from scorerisk.quant.arrays import Floats, Ints
from scorerisk.quant.compute import random_stream
from scorerisk.quant.scoring.effects import MISSING_LABEL
from scorerisk.quant.stability.points import Points
from scorerisk.quant.stability.regions import Box, Cells, cells_of, find_boxes, inside
from scorerisk.quant.stability.survey import Rule, Survey, steps_of

_SAMPLE = 8_000
_PROFILED = 40
_PAIRED = 4
_PAIR_CELLS = 30


class Description:
    """Rules are found on a sample. Every count is then taken on all points."""

    def __init__(
        self, rule: Rule, points: Points, survey: Survey, exposure: Floats | None, seed: int
    ) -> None:
        self._points, self._survey, self._exposure, self._seed = points, survey, exposure, seed
        self.unstable = sum(int(np.bitwise_count(each).sum()) for each in survey.flags)
        self._kept: list[Ints] | None = None
        landmarks = {
            each.name: [
                at + each.radius * offset
                for offset in (0, -0.5, 0.5, -0.2, 0.2)
                for at in steps_of(each).breaks
            ]
            for each in rule.directions
        }
        self._cells = {
            name: cells_of(values, landmarks.get(name, []))
            for name, values in points.variables.items()
            if len(values) > 1
        }

    def _codes(self, cells: Mapping[str, Cells], positions: Ints) -> dict[str, Ints]:
        return {
            name: each.codes[self._points.indices(name, positions)] for name, each in cells.items()
        }

    def _batches(self) -> Iterable[Ints]:
        """The unstable points, which are unpacked only once unless they are very many."""
        if self._kept is None and self.unstable <= 5_000_000:
            self._kept = list(self._unpacked())
        return self._kept or self._unpacked()

    def _unpacked(self) -> Iterator[Ints]:
        batch: list[Ints] = []
        for positions in self._survey.unstable():
            batch.append(positions)
            if sum(map(len, batch)) > 50_000:
                yield np.concatenate(batch)
                batch = []
        yield np.concatenate([*batch, np.empty(0, np.int64)])

    def _boxes(self) -> list[Box]:
        random, total = random_stream(self._seed, "regions"), self._points.count
        rate = min(_SAMPLE / self.unstable, 1)
        hits = np.concatenate([each[random.random(len(each)) < rate] for each in self._batches()])
        others = (
            np.arange(total)
            if total <= 3 * _SAMPLE
            else np.unique(random.integers(total, size=3 * _SAMPLE))
        )
        weight = np.append(np.full(len(hits), 1 / rate), np.full(len(others), total / len(others)))
        weight[len(hits) :] *= ~self._survey.is_unstable(others)
        unstable = np.where(np.arange(len(weight)) < len(hits), weight, 0)
        return find_boxes(
            self._cells, self._codes(self._cells, np.append(hits, others)), unstable, weight
        )

    def regions(self) -> list[Region]:
        boxes = self._boxes() if self.unstable else []
        counts, amounts = np.zeros((2, len(boxes)))
        for positions in self._batches():
            codes = self._codes(self._cells, positions)
            for at, box in enumerate(boxes):
                within = inside(box, codes, len(positions))
                counts[at] += within.sum()
                amounts[at] += (
                    0 if self._exposure is None else self._exposure[positions[within]].sum()
                )
        regions = map(self._region, boxes, counts.tolist(), amounts.tolist())
        return sorted(regions, key=lambda region: -region.unstable_points * region.unstable_rate)

    def _region(self, box: Box, unstable: float, unstable_exposure: float) -> Region:
        points, exposure = self._points.count, None
        if box:
            flags = {
                name: allowed[self._cells[name].codes].astype(np.int64)
                for name, allowed in box.items()
            }
            points = int(self._points.tally(flags, (2,) * len(box)).flat[-1])
        if self._exposure is not None:
            codes = {name: self._cells[name].codes for name in box}
            exposure = self._exposure[inside(box, codes, len(self._exposure))].sum()
        conditions = conditions_of(box, self._cells)
        return Region(
            rule=rule_text(conditions),
            conditions=conditions,
            points=points,
            share=points / self._points.count,
            unstable_points=unstable,
            unstable_rate=unstable / points,
            exposure=exposure,
            unstable_exposure=None if exposure is None else unstable_exposure,
        )

    def profiles(self) -> list[Profile]:
        """One for each variable, the most telling first, and one for each pair of the first few."""
        singles = sorted(
            self._profiles(self._cells, [(name,) for name in self._cells]), key=_evenness
        )
        names = [each.variables[0] for each in singles[:_PAIRED]]
        coarse = {name: cells_of(self._points.variables[name], [], _PAIR_CELLS) for name in names}
        coarse = {name: each for name, each in coarse.items() if each.size <= 2 * _PAIR_CELLS}
        return [each for each in singles[:_PROFILED] if len(each.points) <= 250] + self._profiles(
            coarse, list(combinations(coarse, 2))
        )

    def _profiles(self, cells: Mapping[str, Cells], groups: list[tuple[str, ...]]) -> list[Profile]:
        shapes = [tuple(cells[name].size for name in group) for group in groups]
        hits = [np.zeros(math.prod(shape), np.int64) for shape in shapes]
        for positions in self._batches():
            codes = self._codes(cells, positions)
            for group, shape, counts in zip(groups, shapes, hits, strict=True):
                first, *second = (codes[name] for name in group)
                counts += np.bincount(
                    first * shape[1] + second[0] if second else first, minlength=len(counts)
                )
        profiles = []
        for group, shape, counts in zip(groups, shapes, hits, strict=True):
            totals = self._points.tally({name: cells[name].codes for name in group}, shape)
            used = [np.unique(each) for each in np.nonzero(totals)]
            profiles.append(
                Profile(
                    variables=list(group),
                    cells=[
                        [_label(cells[name], int(at)) for at in own]
                        for name, own in zip(group, used, strict=True)
                    ],
                    points=totals[np.ix_(*used)].ravel().tolist(),
                    unstable_points=counts.reshape(shape)[np.ix_(*used)].ravel().tolist(),
                )
            )
        return profiles


def _evenness(profile: Profile) -> float:
    return -sum(
        hits**2 / points
        for hits, points in zip(profile.unstable_points, profile.points, strict=True)
    )


def _label(cells: Cells, code: int) -> str:
    if code == 0:
        return MISSING_LABEL
    if cells.levels is not None:
        return cells.levels[code - 1]
    return " to ".join(
        dict.fromkeys(f"{each[code - 1]:.10g}" for each in (cells.lows, cells.highs))
    )
