"""What the Sections of `stress` and `back-test` both say of a forecast."""

from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.result import SourceFigures, StressMeasure, Unit
from scorerisk.text.figures import fixed, stated

LOSS: dict[Unit, str] = {
    "defaults": "Defaults",
    "money": "Loss",
    "exposures": "Loss, with each exposure as 1",
}
"""As the label of an axis."""


def highest(source: SourceFigures) -> StressMeasure:
    return max(source.measures, key=lambda each: each.level)


def percentile(share: float) -> str:
    """With a decimal only in the tails, where it tells a breach from a near miss."""
    if not 0.0005 <= share < 0.9995:
        return "under 0.1" if share < 0.5 else "over 99.9"
    return fixed(100 * share, 0 if 0.02 < share < 0.98 else 1)


def loss_in_words(request: StressOptions) -> str:
    if request.lgd is None and not request.exposure:
        return "Losses are numbers of defaults."
    exposure = f"the exposure in {request.exposure}" if request.exposure else "1 for each account"
    if request.lgd is None:
        return f"A default loses all of {exposure}, since no loss given default (LGD) was set."
    if isinstance(request.lgd, str):
        return f"A default loses the share in {request.lgd} (the LGD) of {exposure}."
    return f"A default loses {stated(request.lgd)} (the LGD) of {exposure}."


def left_out(request: StressOptions) -> list[str]:
    """The gravest first."""
    parts = {
        "shocks that hit all accounts at once, so its capital is likely far too low": (
            not request.systematic
        ),
        "accounts that close, so its mean loss is too high where they do": (
            request.closures is False
        ),
        "the noise in fitting each account's behaviour alone, which raises its mean loss": (
            bool(request.behavioural) and request.process != "pooled"
        ),
    }
    missing = [part for part, is_out in parts.items() if is_out]
    sentences = [
        f"{'It also' if at else 'The forecast'} leaves out {part}."
        for at, part in enumerate(missing)
    ]
    if missing and not request.systematic:
        sentences.append("Use the full method before you set capital on it.")
    return [" ".join(sentences)] if sentences else []
