"""How the tail moves with the two costs (Pollák and Kocsis, Table 6)."""

from dataclasses import dataclass
from itertools import product

from scorerisk.quant.compute import in_parallel
from scorerisk.quant.tail.loss_curve import LossCurve
from scorerisk.quant.tail.peaks import LossSample, Tail


@dataclass(frozen=True)
class ShiftedTail:
    bad_accept_change: float
    good_reject_change: float
    tail: Tail | None


def cost_sensitivity(
    curve: LossCurve, sample: LossSample, tail: Tail, step: float
) -> list[ShiftedTail]:
    """Refit with each cost lower by the share `step`, unchanged, and higher by it.

    The threshold keeps its place between the same two order statistics. A threshold fixed in
    money would let losses cross it, and that noise would swamp the effect of the costs.
    """
    first = len(sample) - len(tail.excesses)

    def gap(losses: LossSample) -> tuple[float, float]:
        return float(losses.ordered[first - 1]) if first else 0.0, float(losses.ordered[first])

    below, above = gap(sample)
    place = (tail.threshold - below) / (above - below) if above > below else 0.0

    def shifted(changes: tuple[float, float]) -> ShiftedTail:
        if changes == (0, 0):
            return ShiftedTail(*changes, tail)
        losses = LossSample(
            (1 + changes[0]) * curve.bad_accept_loss + (1 + changes[1]) * curve.good_reject_loss
        )
        low, high = gap(losses)
        return ShiftedTail(*changes, losses.tail_if_any(low + place * (high - low)))

    changes = (-step, 0.0, step)
    return list(in_parallel(shifted, list(product(changes, changes)), len(sample)))
