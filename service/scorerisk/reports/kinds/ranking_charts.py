"""How one or two models rank, and how their PDs stand to the default rates."""

from collections.abc import Mapping, Sequence

from scorerisk.analyses.comparison.result import Tenth
from scorerisk.analyses.validation.result import Grade, RocPoint
from scorerisk.reports.charts import Axis, Chart, Line


def roc_chart(curves: Mapping[str, Sequence[RocPoint]]) -> Chart:
    lines = [
        Line([one.goods_rejected for one in roc], [one.bads_rejected for one in roc], name)
        for name, roc in curves.items()
    ]
    return Chart(
        "Ranking (ROC curve)",
        [*lines, Line([0, 1], [0, 1], "by chance", "dotted", "black")],
        Axis("Goods rejected", percent=True),
        Axis("Bads rejected", percent=True),
    )


def calibration_chart(title: str, models: Mapping[str, Sequence[Grade | Tenth]]) -> Chart:
    lines = [
        Line([each.pd for each in own], [each.default_rate for each in own], name, "points")
        for name, own in models.items()
    ]
    diagonal = [0, max(each.pd for own in models.values() for each in own)]
    return Chart(
        title,
        [*lines, Line(diagonal, diagonal, "as predicted", "dotted", "black")],
        Axis("PD", percent=True),
        Axis("Default rate", percent=True),
    )
