"""The rows of a points table, whatever its columns are called and however it is laid out."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.import_options import SCALING_FIELDS
from scorerisk.formats.models.points.extras import Line, extra_rows
from scorerisk.formats.models.points.labels import is_missing
from scorerisk.formats.models.points.words import looks_like_a_range
from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.text.messages import Message
from scorerisk.text.spellings import MISSING_MARKS, fold

KINDS = ("missing", "code", "level", "range", "other")
TEXT_ROLES = ("variable", "bin", "reason_code")
NUMBER_ROLES = ("points", "points_per_unit", "average_points", *SCALING_FIELDS)

_HEADERS = {
    "variable": "variable|characteristic|feature|predictor|name|variable name|characteristic name"
    "|feature name|display var|var|factor|field|parameter|criterion|merkmal",
    "bin": "bin|attribute|range|interval|value|category|bin label|attribute name|label|band|bucket"
    "|level|class|binning|condition|group value|ausprägung",
    "points": "point|score|scorecard point|partial score|score point|pt|punkte",
    **{role: role.replace("_", " ") for role in ("kind", "reason_code", *NUMBER_ROLES[1:])},
    **{f"exact_{role}": f"exact {role.replace('_', ' ')}" for role in TEXT_ROLES},
}
_BOUND = r"(?:(?:bin|range|value) )?(?:{})(?: ?(?:bound|limit|edge|value))?(?: (incl|excl)\w*)?"
_BOUNDS = {
    "from": re.compile(_BOUND.format("from|low|lower|min|minimum|start|left|lb|von")),
    "to": re.compile(_BOUND.format("to|high|upper|max|maximum|end|right|ub|bis")),
}
_STATISTICS = re.compile(
    r"column \d+|unnamed \d+|index|(bin )?id|group|count.*|(non )?event.*|woe|weight of evidence|iv"
    r"|js|coefficient|(good|bad|pos|neg)s?( ?(rate|prob))?|percentage.*|(bin|total) iv|breaks"
    r"|is special values|description|comments?|notes?"
)
_CONSTANT = re.compile(
    r"(base|basic|starting|initial) ?(points?|score)|intercept|constant( term)?|const|konstante"
)


@dataclass(frozen=True)
class Row:
    number: int
    """Among the rows of data, from 1."""
    variable: str
    """Empty for the constant."""
    label: str
    kind: str
    """Our own export states it, so that no label has to be interpreted."""
    reason: str
    level: str = ""
    """Where `label` has a fourth decimal that only rules out a mark of thousands, it without."""


def _plain(name: str) -> str:
    return " ".join(re.sub(r"[\W_]", " ", fold(name)).split())


class PointsTable:
    def __init__(self, table: Portfolio) -> None:
        self._table = table
        self.columns: dict[str, str] = {}
        """The column that plays each role."""
        plain = {name: _plain(name) for name in table.names}
        for role, known in _HEADERS.items():
            found = [
                name
                for header in known.split("|")
                for name in table.names
                if plain[name] in (header, f"{header}s")
            ]
            if role == "bin":  # beside the labels, a column may only number the bins
                found.sort(key=lambda name: all(map(str.isdigit, filter(None, self._cells(name)))))
            if found:
                self.columns[role] = found[0]
        bounds = {
            role: name
            for role, pattern in _BOUNDS.items()
            for name in reversed(table.names)
            if pattern.fullmatch(plain[name])
        }
        self.columns |= bounds if len(bounds) == 2 else {}
        # SAS's Scorecard node has no heading above its first two columns.
        if table.names[:2] == ["column_1", "column_2"] and not {"variable", "bin"} & {
            *self.columns
        }:
            self.columns |= {"variable": "column_1", "bin": "column_2"}

    @property
    def absent(self) -> list[str]:
        needed = ("variable", "from" if "from" in self.columns else "bin", "points")
        return [role for role in needed if role not in self.columns]

    def _cells(self, name: str) -> list[str]:
        return [cell_text(each) or "" for each in self._table.beyond_doubt(name).to_pylist()]

    def _typed_levels(self) -> dict[str, str]:
        if (name := self.columns.get("bin")) is None:
            return {}
        plain = map(cell_text, self._table.values(name).to_pylist())
        pairs = zip(self._cells(name), plain, strict=True)
        return {label: level for label, level in pairs if level and level != label}

    def texts(self, role: str) -> list[str]:
        if role not in self.columns:
            return [""] * self._table.rows
        # Our own export puts an apostrophe before what a spreadsheet would take for a formula.
        return [re.sub(r"^'(?=\s*[=+\-@])", "", each) for each in self._cells(self.columns[role])]

    def _exact(self, role: str) -> list[str]:
        """Our export repeats as JSON a text that reading would change, such as ` own`."""
        texts = self.texts(role)
        for at, cell in enumerate(self.texts(f"exact_{role}")):
            if cell.startswith('"'):
                with suppress(ValueError):
                    texts[at] = json.loads(cell).encode().decode()
        return texts

    def check_columns(self, notices: list[Notice]) -> None:
        if self.absent:
            raise InputError(
                "unknown_format",
                Message(
                    "The file is not PMML or ONNX, and as a points table it lacks the column "
                    "{absent}. It has {names}. Rename them in the file, or with `columns` and "
                    "`header_row`.",
                    absent=listed(self.absent),
                    names=listed(self._table.names),
                ),
            )
        others = [name for name in self._table.names if name not in self.columns.values()]
        for name in others:
            is_a_rule = re.search(r"\b(inclu|exclu|closed|(in|ex)cl\b)", _plain(name))
            if is_a_rule or any(re.fullmatch("[<>]=?|[≤≥]", cell) for cell in self._cells(name)):
                raise InputError(
                    "invalid_model",
                    Message(
                        "The column {name} seems to say what the bins include. Write that in each "
                        "bin, as in `< 25` or `25 <= x < 40`.",
                        name=quoted(name),
                    ),
                )
        if unknown := [name for name in others if not _STATISTICS.fullmatch(_plain(name))]:
            detail = Message(
                "The points were read from {points}. Nothing was read from {unknown}.",
                points=quoted(self.columns["points"]),
                unknown=listed(unknown),
            )
            notices.append(Notice("columns_ignored", detail))

    def rows(self, notices: list[Notice], *, finds_totals: bool = True) -> Iterator[Row]:
        spellings: dict[str, str] = {}
        current, headings, used = "", [], set()
        names = self._exact("variable")
        counts, levels = Counter(map(fold, names)), self._typed_levels()
        labels, kinds, scores = self._labels(), self.texts("kind"), self.texts("points")
        lines = list(map(Line, names, labels, scores))
        extras = extra_rows(
            lines, notices, finds_totals=finds_totals, stated=[kind in KINDS for kind in kinds]
        )
        cells = zip(names, labels, kinds, scores, self._exact("reason_code"), strict=True)
        for number, (name, label, kind, points, reason) in enumerate(cells, 1):
            kind = kind if kind in KINDS else ""
            if number - 1 in extras:
                continue
            if not (name or label or points) or _plain(points) == _plain(self.columns["points"]):
                continue  # each variable's block may repeat the header
            is_only = counts[fold(name)] == 1 and names[number : number + 1] != [""]
            is_alone = is_only or (bool(points) and fold(label) in MISSING_MARKS)
            if not kind and _is_constant(name, label, is_alone=is_alone):
                current = ""
                yield Row(number, "", name or label, "", "")
                continue
            if name:  # a merged cell or a heading names its variable only once
                current = name if kind else spellings.setdefault(fold(name), name)
            if not (label or points):
                headings.append(current)
            elif not current:
                raise InputError(
                    "invalid_model", f"Row {number} of the points table lacks its variable."
                )
            else:
                used.add(current)
                yield Row(number, current, label, kind, reason, levels.get(label, ""))
        if unused := [each for each in headings if each not in used]:
            detail = Message(
                "Skipped {unused}, for having no bins and no points.", unused=listed(unused, 3)
            )
            notices.append(Notice("skipped_rows", detail))

    def _labels(self) -> list[str]:
        labels = self._exact("bin")
        if "from" not in self.columns:
            return labels
        signs = [self._sign(role, sign) for role, sign in (("from", ">"), ("to", "<"))]
        lows, highs = (
            ["" if fold(cell) in {*MISSING_MARKS, "-"} else cell for cell in self.texts(role)]
            for role in _BOUNDS
        )
        is_count = all(map(str.isdigit, filter(None, labels))) and any(
            label and low != high for label, low, high in zip(labels, lows, highs, strict=True)
        )
        return [
            _between("" if is_count else label, low, high, signs)
            for label, low, high in zip(labels, lows, highs, strict=True)
        ]

    def _sign(self, role: str, strict: str) -> str:
        """A heading may say whether its bound is included: `To (excl.)`, `From >=`."""
        heading = fold(self.columns[role])
        if re.search("incl|[=≤≥]", heading):
            return f"{strict}="
        return strict if re.search("excl|[<>]", heading) else ""


def _is_constant(name: str, label: str, *, is_alone: bool) -> bool:
    if not name:
        return _CONSTANT.fullmatch(_plain(label)) is not None
    is_named = _CONSTANT.fullmatch(_plain(name)) is not None or fold(name) == "base"
    return is_named and is_alone


def _between(label: str, low: str, high: str, signs: list[str]) -> str:
    """A label for a row that has its bounds in two columns."""
    if not (low or high) or looks_like_a_range(label):
        return label
    is_whole = not (low and high) and (
        looks_like_a_range(low + high) or not re.search(r"\d", low + high)
    )
    if low == high or is_whole:
        text = low or high
    else:
        low, high = (
            cell if not cell or cell[0] in "<>≤≥" else sign + cell
            for cell, sign in zip((low, high), signs, strict=True)
        )
        text = f"{low or 'low'} to {high or 'high'}"
    return f"{text}, {label}" if is_missing(label) and not is_missing(text) else text
