"""A model's variables as flat lists of rules, from which every export is written."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from scorerisk.quant.scoring.effects import Binned, Categorical, Effect
from scorerisk.text.spellings import number_text


@dataclass(frozen=True)
class Slot:
    """The first slot that holds counts. A range has None for an open end."""

    kind: Literal["missing", "code", "level", "range", "other"]
    label: str
    log_odds: float
    slope: float = 0.0
    low: float | None = None
    high: float | None = None
    includes: tuple[bool, bool] = (True, True)


def slots_of(effect: Effect) -> list[Slot]:
    slots = [] if effect.missing is None else [Slot("missing", "Missing", effect.missing)]
    if isinstance(effect, Categorical):
        slots += [Slot("level", level, value) for level, value in effect.levels.items()]
        return slots + ([] if effect.other is None else [Slot("other", "Other", effect.other)])
    for code, value in effect.special.items():
        slots.append(Slot("code", number_text(code), value, low=code, high=code))
    if not isinstance(effect, Binned):
        return [*slots, Slot("range", "(-inf, inf)", 0.0, effect.slope)]
    labels, count = effect.labels(), len(effect.bins)
    lowest, highest = effect.valid
    for at, (low, high) in enumerate(pairwise([None, *effect.edges, None])):
        includes = at == 0 or effect.closed == "left", at == count - 1 or effect.closed == "right"
        if lowest is not None and (low is None or low < lowest):
            low, includes = lowest, (True, includes[1])
        if highest is not None and (high is None or high > highest):
            high, includes = highest, (includes[0], True)
        if low is not None and high is not None and (low, not all(includes)) > (high, False):
            continue  # no valid value is in this bin
        slots.append(
            Slot(
                "range",
                labels[at],
                effect.bins[at],
                effect.slopes[at] if effect.slopes else 0.0,
                low,
                high,
                includes,
            )
        )
    return slots
