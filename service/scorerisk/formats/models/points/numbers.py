"""The numbers of a points table, by the rules that a portfolio's columns follow.

Each variable's edges count as a column. A column that reads under only one decimal mark proves that
mark, and settles the columns that read under both.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import pyarrow as pa

from scorerisk.errors import InputError, Notice, quoted
from scorerisk.formats.tables.options import Detected
from scorerisk.formats.values.numbers import Decimal, parse_numbers
from scorerisk.text.messages import Message

MARKS: tuple[Decimal, Decimal] = (".", ",")
Reading = TypeVar("Reading")


class Figures:
    """`parse_numbers` for one text at a time. Those known beforehand are read in one pass."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._known: dict[Decimal, dict[str, float | None]] = {mark: {} for mark in MARKS}
        self.learn(texts)

    def learn(self, texts: Iterable[str]) -> None:
        if new := list(set(texts).difference(self._known["."])):
            for mark in MARKS:
                numbers = parse_numbers(pa.array(new, pa.string()), mark).to_pylist()
                self._known[mark].update(zip(new, numbers, strict=True))

    def read(self, text: str, mark: Decimal) -> float | None:
        """None where it is missing, and NaN where it is no number."""
        if text not in self._known[mark]:
            self.learn([text])
        return self._known[mark][text]

    def number(self, text: str, mark: Decimal) -> float | None:
        number = self.read(text, mark)
        return None if number is None or math.isnan(number) else number


@dataclass
class DecimalMark:
    stated: Decimal | None
    detected: Detected
    notices: list[Notice]
    proved: set[Decimal] = field(default_factory=set)

    def weigh(self, readings: Mapping[Decimal, object]) -> None:
        """`readings` has an entry for each mark under which a whole column can be read."""
        if len(readings) == 1:
            self.proved.update(readings)

    @property
    def known(self) -> Decimal | None:
        return self.stated or (next(iter(self.proved)) if len(self.proved) == 1 else None)

    def choose(
        self,
        readings: Mapping[Decimal, list[Reading]],
        texts: list[str],
        name: str,
        *,
        are_edges: bool = True,
    ) -> list[Reading]:
        """The reading of a column of `texts` that the file as a whole supports."""
        if len(readings) == 1:
            return next(iter(readings.values()))
        pairs = zip(texts, readings["."], readings[","], strict=True)
        doubts = [text for text, point, comma in pairs if point != comma]
        if doubts and not self.known:
            self._guess_a_point(doubts, name, are_edges=are_edges)
        return readings[self.known or "."]

    def _guess_a_point(self, doubts: list[str], name: str, *, are_edges: bool) -> None:
        """An edge says more than a column would: few write ten as 10,000, or a sum as €1.125."""
        text, has_commas = " ".join(doubts), self.detected.delimiter == ","
        if re.search(r"\d,\d", text):
            mark, meaning = "comma", "a mark of thousands"
            is_round = re.search(r",\d00(?!\d)" if has_commas else r",000(?!\d)", text)
            is_likely = are_edges and bool(is_round)
        else:
            mark, meaning = "point", "a decimal point"
            is_a_sum = re.search(r"\.\d00(?!\d)|[€$£]", text)
            is_likely = not are_edges or (has_commas and not is_a_sum)
        if not is_likely or self.detected.delimiter == ";" or self.proved:
            raise InputError(
                "ambiguous_number",
                Message(
                    "{doubt} in {name} can be read in two ways, and nothing in the file settles "
                    "which. Send it again with `decimal=.` or `decimal=,`.",
                    doubt=quoted(doubts[0]),
                    name=quoted(name),
                ),
            )
        is_told = any(each.code == "decimal_guessed" for each in self.notices)
        if (are_edges or not has_commas) and not is_told:
            detail = Message(
                "The {mark} in {doubt} of {name} was read as {meaning}. If that is wrong, send "
                "the file again with `decimal=,`.",
                mark=mark,
                doubt=quoted(doubts[0]),
                name=quoted(name),
                meaning=meaning,
            )
            self.notices.append(Notice("decimal_guessed", detail))
