"""The curves of a `tail-risk` result, thinned so that its size does not grow with the data."""

import numpy as np
import pyarrow as pa

from scorerisk.analyses.tail_risk.result import Bin, CutoffPoint, MeanExcessPoint, TailPoint
from scorerisk.quant.arrays import spread_indices
from scorerisk.quant.tail.loss_curve import LossCurve
from scorerisk.quant.tail.peaks import LossSample, Tail
from scorerisk.quant.tail.threshold import mean_excess

_CUTOFF_POINTS = 1_001
_PLOT_POINTS = 250


def cutoff_table(curve: LossCurve, exposure: float) -> pa.Table:
    losses = curve.losses
    return pa.table(
        {
            "cutoff": pa.array(np.append(np.nan, curve.cutoffs), from_pandas=True),
            "loss": losses,
            "loss_share": losses / exposure,
            "bad_accept_loss": curve.bad_accept_loss,
            "good_reject_loss": curve.good_reject_loss,
            "accepted_goods": curve.accepted_goods,
            "accepted_bads": curve.accepted_bads,
            "rejected_goods": curve.accepted_goods[-1] - curve.accepted_goods,
            "rejected_bads": curve.accepted_bads[-1] - curve.accepted_bads,
        }
    )


def cutoff_points(table: pa.Table, points: list[int]) -> list[CutoffPoint]:
    return [CutoffPoint(**row) for row in table.take(points).to_pylist()]


def thinned_curve(table: pa.Table, keep: list[int]) -> list[CutoffPoint]:
    return cutoff_points(
        table, sorted({*spread_indices(len(table), _CUTOFF_POINTS).tolist(), *keep})
    )


def histogram(sample: LossSample) -> list[Bin]:
    counts, edges = np.histogram(sample.ordered, 40)
    return [
        Bin(low=low, high=high, count=count)
        for low, high, count in zip(edges[:-1], edges[1:], counts, strict=True)
    ]


def mean_excess_curve(sample: LossSample) -> list[MeanExcessPoint]:
    return [
        MeanExcessPoint(threshold=threshold, exceedances=count, mean_excess=excess)
        for threshold, count, excess in zip(*mean_excess(sample, _PLOT_POINTS), strict=True)
    ]


def tail_curve(tail: Tail) -> list[TailPoint]:
    count = len(tail.excesses)
    ranks = np.unique(np.geomspace(1, count, _PLOT_POINTS).round().astype(int))[::-1]
    excesses = tail.excesses[count - ranks]
    fitted = tail.share * np.exp(tail.fit.pareto.log_survival(excesses))
    return [
        TailPoint(loss=tail.threshold + excess, observed=rank / tail.observations, fitted=share)
        for excess, rank, share in zip(excesses, ranks, fitted, strict=True)
    ]
