"""Applications sent as JSON objects, read by the same rules as a portfolio's rows."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.schema import Scalar
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.portfolio import text_as_numbers
from scorerisk.formats.values.levels import as_levels, level_names
from scorerisk.formats.values.missing import SAS_MARKS
from scorerisk.formats.values.numbers import parse_numbers
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.effects import Binned, Categorical, Effect
from scorerisk.quant.scoring.model import Locate
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings

Value = Scalar | None
Application = Mapping[str, Value]

_MAY_BE_GROUPED = re.compile(r"[^\d.,]*[1-9]\d{0,2}\.\d{3}[^\d.,%]*")


def application_columns(
    effects: Iterable[Effect],
    applications: Sequence[Application],
    locate: Locate,
    *,
    by_meaning: bool = True,
) -> tuple[dict[str, Column], list[list[str]]]:
    """The model's variables as columns, and those that each application does not mention.

    With `by_meaning`, a text such as 01 is the model's level 1.
    """
    columns: dict[str, Column] = {}
    absent: list[list[str]] = [[] for _ in applications]
    spellings: dict[tuple[str, ...], Spellings] = {}
    effects = list(effects)
    exact = {effect.name for effect in effects}

    def value_of(name: str, row: int) -> Value:
        application = applications[row]
        if name in application:
            return application[name]
        keys = tuple(key for key in application if key not in exact)
        if keys not in spellings:
            spellings[keys] = Spellings(keys)
        found = [keys[position] for position in spellings[keys].candidates(name)]
        if len(found) > 1:
            raise InputError(
                "ambiguous_variable",
                f"{locate(row)} has {listed(found)}, and each could be {quoted(name)}. Send one.",
            )
        if not found:
            absent[row].append(name)
        return application[found[0]] if found else None

    for effect in effects:
        values = [value_of(effect.name, row) for row in range(len(applications))]
        if isinstance(effect, Categorical):
            texts = [(cell_text(value) or "").strip() for value in values]
            columns[effect.name] = _levels(effect, texts) if by_meaning else as_levels(texts)
        else:
            if isinstance(effect, Binned) and effect.texts:
                values = [
                    effect.texts.get(each.strip(), each) if isinstance(each, str) else each
                    for each in values
                ]
            columns[effect.name] = _numbers(effect.name, values, locate)
    return columns, absent


def guessed_points(effects: Sequence[Effect], application: Application) -> list[Notice]:
    """A text such as 1.200 is read as 1.2, though its sender may mean thousands."""
    notices = []
    for name, value in application.items():
        if isinstance(value, str) and _MAY_BE_GROUPED.fullmatch(value):
            numeric = [effect.name for effect in effects if not isinstance(effect, Categorical)]
            if Spellings(numeric).find(name) is not None:
                detail = Message(
                    "The point in {value} of {name} was read as a decimal point. Send a JSON "
                    "number to leave no doubt.",
                    value=quoted(value),
                    name=quoted(name),
                )
                notices.append(Notice("decimal_guessed", detail))
    return notices


def _levels(effect: Categorical, texts: list[str]) -> Levels:
    spellings = list(dict.fromkeys(texts))
    names = dict(zip(spellings, level_names(effect, spellings), strict=True))
    return as_levels(names[text] for text in texts)


def _beyond_doubt(values: list[Value]) -> dict[str, float]:
    """Each text that only one number can be meant by. Many are far quicker to read together."""
    texts = list({value for value in values if isinstance(value, str)})
    if len(texts) < 2:
        return {}
    array = pa.array(texts, pa.string())
    points, commas = (parse_numbers(array, mark).to_pylist() for mark in (".", ","))
    numbers = {}
    for text, *readings in zip(texts, points, commas, strict=True):
        found = {number for number in readings if number is not None and not math.isnan(number)}
        if len(found) == 1:
            numbers[text] = found.pop()
    return numbers


def _numbers(name: str, values: list[Scalar | None], locate: Locate) -> Floats:
    """Each value is read alone, so that a batch cannot change what an application means."""
    known = _beyond_doubt(values)

    def number(row: int, value: Value) -> float:
        if value is None or (isinstance(value, str) and value.strip().lower() in SAS_MARKS):
            return math.nan
        if isinstance(value, float) or (isinstance(value, int) and abs(value) < 1e300):
            return float(value)
        text = str(value)
        if text not in known:
            plain = text.isascii() and len(text) < 30 and text.replace(".", "", 1).isdigit()
            known[text] = (
                float(text)
                if plain
                else text_as_numbers(name, pa.array([text]), lambda _: locate(row))[0]
            )
        return known[text]

    return np.array([number(row, value) for row, value in enumerate(values)], np.float64)
