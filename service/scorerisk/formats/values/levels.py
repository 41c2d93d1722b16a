"""Which of a model's levels a cell is. The answer never depends on the other rows of its file."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

import numpy as np
import pyarrow as pa

from scorerisk.formats.values.dates import FORMATS, parse_date
from scorerisk.formats.values.missing import MARKS_AND_DASHES, SAS_MARKS
from scorerisk.formats.values.numbers import parse_numbers
from scorerisk.quant.arrays import Codes, Ints, Levels
from scorerisk.quant.scoring.effects import Categorical
from scorerisk.text.spellings import MISSING_MARKS, fold

Meaning = float | datetime


def as_levels(texts: Iterable[str | None], codes: Ints | Codes | None = None) -> Levels:
    """Equal texts are one level, and an empty one is missing. `codes` pick texts, or -1 none."""
    texts = list(texts)
    names = {text: code for code, text in enumerate(dict.fromkeys(filter(None, texts)))}
    table = np.array([*(names.get(text or "", -1) for text in texts), -1], np.int32)
    return Levels(table[:-1] if codes is None else table[codes], tuple(names))


def meanings(texts: list[str]) -> list[Meaning | None]:
    """The number or date that each text is when read alone, if it can be only one."""
    array = pa.array(texts, pa.string())
    points, commas = (parse_numbers(array, mark).to_pylist() for mark in (".", ","))
    found: list[Meaning | None] = []
    for text, point, comma in zip(texts, points, commas, strict=True):
        readings = {each for each in (point, comma) if each is not None and each == each}
        if len(readings) > 1 and "," not in text:
            readings = {point}
        if not readings and 5 < len(text) < 40 and sum(map(str.isdigit, text)) > 1:
            readings = {parse_date(text, form) for form in FORMATS} - {None}
        found.append(readings.pop() if len(readings) == 1 else None)
    return found


@lru_cache(maxsize=256)
def _by_meaning(levels: tuple[str, ...]) -> dict[Meaning | None, str]:
    """Empty unless the levels are numbers or dates, and no two are the same one."""
    named = [level for level in levels if fold(level) not in MISSING_MARKS]
    if None in meanings(named[:5]):
        return {}
    found = dict(zip(meanings(named), named, strict=True))
    return found if None not in found and len(found) == len(named) else {}


def level_names(
    effect: Categorical, texts: list[str], values: list[Meaning | None] | None = None
) -> list[str]:
    """The texts, with `1.50` or `01` replaced by the level 1.5 or 1 if all levels are numbers.

    Among such levels, SAS's `.A` is a blank if the model has a rule for one. Where the file as a
    whole has settled what each text is, `values` says so, and its other marks have been reported.
    """
    unknown = [at for at, text in enumerate(texts) if text and text not in effect.levels]
    if not unknown or not (levels := _by_meaning(tuple(effect.levels))):
        return texts
    found = [values[at] for at in unknown] if values else meanings([texts[at] for at in unknown])
    matched, marks = list(texts), MARKS_AND_DASHES if values else SAS_MARKS
    for at, meaning in zip(unknown, found, strict=True):
        is_blank = effect.missing is not None and fold(texts[at]) in marks
        matched[at] = "" if is_blank else levels.get(meaning, texts[at])
    return matched


def needing_spelling(effect: Categorical, values: Iterable[object]) -> list[str]:
    """The levels that only a cell's spelling tells from another level, or from a blank."""
    present, names = set(values), list(effect.levels)
    marks = [name for name in names if None in present and fold(name) in MISSING_MARKS]
    if _by_meaning(tuple(names)):
        return marks
    return marks + [
        name
        for name, meaning in zip(names, meanings(names), strict=True)
        if isinstance(meaning, float) and meaning in present and fold(name) != _plain(meaning)
    ]


def _plain(number: float) -> str:
    return np.format_float_positional(number, trim="-")
