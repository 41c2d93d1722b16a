"""Which of a LightGBM model's variables have which levels.

A file's last line lists the levels of each pandas category, in the order of the columns, but not
the columns. An ordered category is split as a number, and a column of numbers may be split as
levels. So the lists need not belong to the categorical variables.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.trees import building
from scorerisk.formats.models.trees.building import Json
from scorerisk.formats.models.trees.spec import MOST_LEVELS
from scorerisk.formats.tables.options import split_names
from scorerisk.text.messages import Message

_NAME = "LightGBM"
_NUMERAL = re.compile(r"\s*([-+]?[\d.,]+(e[-+]?\d+)?|true|false)\s*", re.IGNORECASE)
_WAY_OUT = Message(
    "Name the variables that were pandas categories in `categorical`, or in Python give the "
    "estimator and `data`"
)


@dataclass(frozen=True)
class Column:
    """What the file shows of a variable's values in training."""

    name: str
    is_categorical: bool
    lowest: float = 0
    highest: float = 0
    is_whole: bool = True

    def could_have(self, levels: list[str]) -> bool:
        return self.is_whole and 0 <= self.lowest <= self.highest < len(levels)

    def spans(self, levels: list[str]) -> bool:
        return (self.lowest, self.highest) == (0, len(levels) - 1)


def columns_of(
    names: list[str], infos: list[str], stated: str, fractional: set[int]
) -> list[Column]:
    """`stated` is the setting `categorical_feature`. `fractional` variables hold no codes."""
    if len(infos) != len(names):
        raise ValueError("it describes another number of variables than it names")
    places = [] if "name" in stated else re.findall(r"\d+", stated)
    columns = []
    for at, (name, info) in enumerate(zip(names, infos, strict=True)):
        if info == "none":
            columns.append(Column(name, str(at) in places))
        elif info.startswith("["):
            lowest, highest = map(float, info.strip("[]").split(":"))
            is_whole = lowest.is_integer() and highest.is_integer() and at not in fractional
            columns.append(Column(name, False, lowest, highest, is_whole))
        else:
            columns.append(Column(name, True, 0, max(0, *map(int, info.split(":")))))
    if any(column.is_categorical and column.highest >= MOST_LEVELS for column in columns):
        raise building.unsupported(_NAME, f"has a variable with over {MOST_LEVELS:,} levels")
    return columns


def variables_of(
    columns: list[Column],
    last_line: str,
    options: ImportOptions,
    notices: list[Notice],
    known_places: Sequence[int],
) -> list[Json]:
    """`known_places` are those of the categories in the training data, if that is at hand."""
    named: list[Any] = json.loads(last_line.strip() or "null") or []
    lists = [building.level_texts(levels) for levels in named]
    if options.categorical is not None:
        places = _checked(_stated_places(columns, options.categorical), columns, lists)
    elif lists and known_places:
        places = _checked(known_places, columns, lists)
    else:
        places = _evident_places(columns, lists, notices)
    owned = dict(zip(places, lists, strict=True))
    variables: list[Json] = []
    for at, column in enumerate(columns):
        if at in owned:
            variables.append({"name": column.name, "levels": owned[at], "other": "allowed"})
        elif column.is_categorical:
            codes = [str(code) for code in range(int(column.highest) + 1)]
            variables.append({"name": column.name, "levels": codes, "other": "codes"})
        else:
            variables.append({"name": column.name})
    return variables


def _stated_places(columns: list[Column], stated: str) -> list[int]:
    places = {each.name.replace(" ", "_"): at for at, each in enumerate(columns)}
    given = [name.replace(" ", "_") for name in split_names(stated)]
    strays = [name for name in given if name not in places]
    if strays:
        raise InputError(
            "invalid_option",
            Message("`categorical` names {strays}, which the model lacks.", strays=listed(strays)),
        )
    return sorted({places[name] for name in given})


def _checked(places: Sequence[int], columns: list[Column], lists: list[list[str]]) -> list[int]:
    if len(places) != len(lists):
        raise InputError(
            "invalid_option",
            f"The LightGBM model was trained with a pandas category in "
            f"{counted(len(lists), 'column')}, but {len(places):,} are given as such: "
            f"{listed(columns[at].name for at in places)}.",
        )
    for at, levels in zip(places, lists, strict=True):
        if not columns[at].could_have(levels):
            raise InputError(
                "invalid_option",
                f"{quoted(columns[at].name)} cannot be the category with the levels "
                f"{listed(levels, 5)}: it had other values in training.",
            )
    return list(places)


def _evident_places(
    columns: list[Column], lists: list[list[str]], notices: list[Notice]
) -> list[int]:
    """The categorical variables, unless the file fits another reading as well."""
    if not lists:
        return []
    places = [at for at, each in enumerate(columns) if each.is_categorical]
    pairs = zip(places, lists, strict=False)
    if len(places) != len(lists) or not all(columns[at].could_have(it) for at, it in pairs):
        what = Message(
            "does not show which variables its names of levels belong to. {way_out}",
            way_out=_WAY_OUT,
        )
        raise building.unsupported(_NAME, what)
    rivals = _rivals(columns, lists)
    for number, rival in rivals:
        owner = columns[places[number]]
        if _is_a_toss_up(lists[number], owner, rival):
            raise building.unsupported(
                _NAME,
                Message(
                    "does not show whether the levels {levels} are those of {name} or of "
                    "{rival}. {way_out}",
                    levels=listed(lists[number], 5),
                    name=quoted(owner.name),
                    rival=quoted(rival.name),
                    way_out=_WAY_OUT,
                ),
            )
    if rivals:
        detail = Message(
            "The file's names of levels were taken to be those of {names}. `categorical` "
            "overrides this.",
            names=listed(columns[at].name for at in places),
        )
        notices.append(Notice("levels_assumed", detail))
    return places


def _is_a_toss_up(levels: list[str], owner: Column, rival: Column) -> bool:
    """A count or a flag often spans the codes of a list by chance.

    Were the words a numeric variable's, scoring would refuse them, so a warning is enough. But
    numerals would be scored.
    """
    if all(_NUMERAL.fullmatch(level) for level in levels):
        return rival.spans(levels) or not owner.spans(levels)
    return rival.spans(levels) and not owner.spans(levels)


def _rivals(columns: list[Column], lists: list[list[str]]) -> list[tuple[int, Column]]:
    """Each list's number with each numeric variable that could own it, leaving room for all."""
    if all(level == str(code) for levels in lists for code, level in enumerate(levels)):
        return []  # the levels are their own codes, wherever they belong
    earliest = _earliest_places(columns, lists)
    from_the_end = _earliest_places(columns[::-1], lists[::-1])
    latest = [len(columns) - 1 - at for at in reversed(from_the_end)]
    return [
        (number, column)
        for number, levels in enumerate(lists)
        for column in columns[earliest[number] : latest[number] + 1]
        if not column.is_categorical and column.could_have(levels)
    ]


def _earliest_places(columns: list[Column], lists: list[list[str]]) -> list[int]:
    remaining = enumerate(columns)
    return [next(at for at, each in remaining if each.could_have(levels)) for levels in lists]
