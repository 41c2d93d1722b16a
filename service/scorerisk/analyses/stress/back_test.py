"""What happened after `as_of`, beside the forecast."""

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.losses import AnyDistribution
from scorerisk.analyses.stress.result import BackTest, BackTestPeriod
from scorerisk.analyses.stress.shards import Output, Overview
from scorerisk.errors import Notice, counted
from scorerisk.quant.arrays import Bools, Floats
from scorerisk.text.messages import Message


def _shown(loss: float) -> str:
    return f"{loss:,.0f}" if loss >= 100 else f"{loss:.3g}"


def back_test(
    context: Context,
    overview: Overview,
    output: Output,
    combined: AnyDistribution,
    level: float = 0.995,
) -> BackTest | None:
    seen, horizon = overview.periods_seen, len(overview.times) - 1
    if not seen:
        return None

    def cumulative(event: Bools, weight: Floats | None = None) -> Floats:
        counts = np.bincount(
            overview.leaves[event], None if weight is None else weight[event], horizon + 1
        )
        return np.cumsum(counts[1:], dtype=float)

    _, expected, hazards = output.by_period.sum(axis=0)
    series = {
        "defaults": cumulative(overview.defaulted),
        "closures": cumulative(overview.closed),
        "realised_loss": cumulative(overview.defaulted, overview.weight),
        "expected_loss": expected,
        "expected_while_open": np.cumsum(hazards),
    }
    by_period = [
        BackTestPeriod(period=at + 1, **{name: values[at] for name, values in series.items()})
        for at in range(seen)
    ]
    last = by_period[-1]
    vanished = int(((overview.leaves < seen) & ~overview.defaulted & ~overview.closed).sum())
    var = combined.quantile(level)
    is_above = last.realised_loss > var * (1 + 1e-6)  # the kernel adds losses in single precision
    if is_above:
        detail = Message(
            "The forecast failed its back-test. The actual loss was {loss}, above the {level:g}% "
            "VaR of {var}.",
            loss=_shown(last.realised_loss),
            level=100 * level,
            var=_shown(var),
        )
        context.warnings.insert(0, Notice("back_test_breached", detail))
    structure = overview.common.structure
    if structure.closing is not None and vanished and not structure.closes_unseen:
        context.warn(
            "vanished_in_back_test",
            Message(
                "The rows of {accounts} stop with neither a default nor a closure. The realised "
                "loss lacks any that they had.",
                accounts=counted(vanished, "account"),
            ),
        )
    left = last.closures + vanished
    if structure.closing is None and left:
        context.warn(
            "closures_in_back_test",
            Message(
                "The forecast assumes that nobody leaves, but {accounts} did. Over the periods "
                "that the accounts stayed, it expects {while_open} and not {expected}.",
                plain="The forecast assumes that nobody leaves, but {accounts} did. Over the "
                "periods that the accounts stayed, it expects {loss_while_open:spoken} and not "
                "{loss:spoken}.",
                accounts=counted(left, "account"),
                while_open=_shown(last.expected_while_open),
                expected=_shown(last.expected_loss),
                loss_while_open=last.expected_while_open,
                loss=last.expected_loss,
            ),
        )
    plain = adjusted = None
    if seen == horizon and last.expected_while_open > 0:
        plain = combined.percentile_of(last.realised_loss)
        adjusted = combined.percentile_of(
            last.realised_loss * last.expected_loss / last.expected_while_open
        )
    else:
        detail = Message(
            "The panel follows the accounts for only part of the horizon, so the back-test has no "
            "percentile. Set `horizon` to {seen} or less.",
            seen=seen,
        )
        context.warn("back_test_partial", detail)
    return BackTest(
        periods=seen,
        vanished=vanished,
        **last.model_dump(exclude={"period"}),
        percentile=plain and plain.value,
        percentile_error=plain and plain.error,
        percentile_while_open=adjusted and adjusted.value,
        percentile_while_open_error=adjusted and adjusted.error,
        by_period=by_period,
        breached=is_above if is_above or seen == horizon else None,
    )
