"""A report as its reader sees it, with each number crossed off once something has held it."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from numbers import Integral, Real

import numpy as np

from scorerisk.reports.markup import render
from scorerisk.reports.sections import section_of

_SCALES = {"": 1, " million": 1e6, " billion": 1e9}
_NUMBER = r"[<>]?-?\d(?:[\d,]*\d)?(?:\.\d+)?(?:%| million| billion)?"
_PARTS = re.compile(r"([<>]?)(-?[\d,]+)(?:\.(\d+))?(%?)(.*)")
_BLOCKS = {"p", "li", "dd", "h1", "h3", "th", "td", "caption", "figcaption"}
_NOT_SHOWN = {"style", "title", "footer"}


@dataclass(frozen=True)
class About:
    """For a figure that the other calculation can only come near."""

    value: float
    slack: float


def agrees(printed, expected):
    """Whether `printed` is `expected`, rounded. A count must be exact, and None shows a dash."""
    if callable(expected):
        return expected(printed)
    if expected is None or isinstance(expected, str):
        return printed == ("-" if expected is None else expected)
    if not re.fullmatch(_NUMBER, printed):
        return False
    side, whole, decimals, percent, scale = _PARTS.fullmatch(printed).groups()
    unit = _SCALES[scale] / (100 if percent else 1)
    value = float(f"{whole.replace(',', '')}.{decimals or 0}") * unit
    slack = expected.slack if isinstance(expected, About) else 0
    expected = expected.value if isinstance(expected, About) else expected
    if side:
        return expected < value if side == "<" else expected > value
    if isinstance(expected, Integral) and not scale:
        return abs(value - expected) < 1e-9
    half = unit * 10.0 ** -len(decimals or "") / 2
    if not (decimals or percent):  # it may be rounded to tens, but keeps two digits
        digits = whole.replace(",", "").lstrip("-")
        half *= 10 ** min(len(digits) - len(digits.rstrip("0")), max(len(digits) - 2, 0))
    return abs(value - expected) <= half * 1.001 + slack


def _pattern(template):
    """`{}` is a number to hold, and `{name}` some words that say which number is meant."""
    pattern = ""
    for piece in re.split(r"(\{\w*\})", template):
        if piece == "{}":
            pattern += rf"(?<![\w.])({_NUMBER})"
        elif piece.startswith("{"):
            pattern += rf"(?P<{piece[1:-1]}>[^\n]+?)"
        else:
            pattern += re.escape(piece)
    return re.compile(pattern)


@dataclass
class Table:
    caption: str
    headers: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)


@dataclass
class Part:
    """One section of the report."""

    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)
    charts: list = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)
    held: int = 0

    def _hold(self, printed, expected, where):
        self.held += 1
        if not agrees(printed, expected):
            self.wrong.append(f"{self.title}: {where}: printed {printed}, expected {expected}")

    def says(self, template, *expected):
        """Holds the phrase wherever it stands. One function can give the values, from its words."""
        pattern = _pattern(template)

        def cross_off(match):
            values = expected
            if len(expected) == 1 and callable(expected[0]):
                values = expected[0](**match.groupdict())
            named = set(pattern.groupindex.values())
            numbers = [text for at, text in enumerate(match.groups(), 1) if at not in named]
            for printed, value in zip(numbers, values, strict=True):
                self._hold(printed, value, match[0])
            return template.replace("{}", "#").format(**match.groupdict())

        self.text = pattern.sub(cross_off, self.text)

    def labels(self, caption):
        """The first cell of each row."""
        return [row[0] for table in self._tables(caption) for row in table.rows]

    def _tables(self, caption):
        return [table for table in self.tables if table.caption.startswith(caption)]

    def shows(self, caption, headers, rows):
        """Holds every cell. `rows` may be a function, which is called if the table is there."""
        for table in self._tables(caption):
            assert table.headers == headers, (self.title, caption, table.headers)
            expected = rows() if callable(rows) else rows
            assert len(table.rows) == len(expected), (self.title, caption, table.rows, expected)
            for cells, values in zip(table.rows, expected, strict=True):
                for header, cell, value in zip(headers, cells, values, strict=True):
                    self._hold_cell(cell, value, f"{caption}, {cells[0]}, {header}")
            self.text += "\n".join(["", table.caption, *table.headers, ""])
            self.tables.remove(table)

    def _hold_cell(self, cell, expected, where):
        """`...` is for words, which are read with the text. A tuple is a phrase and its values."""
        if expected is ...:
            self.text += f"\n{cell}\n"
        elif isinstance(expected, tuple):
            match = _pattern(expected[0]).fullmatch(cell)
            assert match, (self.title, where, cell, expected)
            for printed, value in zip(match.groups(), expected[1:], strict=True):
                self._hold(printed, value, where)
        else:
            self._hold(cell, expected, where)

    def draws(self, title, expected, names=None, rtol=1e-4):
        """`expected` takes the chart's series, and gives what each of them should be. `names` are
        those of its bars, or of the places on its axes."""
        for chart in [chart for chart in self.charts if chart.title.startswith(title)]:
            series = _series(chart)
            for at, (drawn, values) in enumerate(zip(series, expected(*series), strict=True)):
                values = np.array(values, float)
                self.held += drawn.size
                is_same = drawn.shape == values.shape and np.allclose(
                    drawn, values, rtol, 1e-6, equal_nan=True
                )
                if not is_same:
                    self.wrong.append(f"{self.title}: {title}, series {at}: {drawn} for {values}")
            places = _places(chart)
            for place, name in zip(places, names or [...] * len(places), strict=True):
                self._hold_cell(place, name, title)
            self.text += "\n".join(["", *_words(chart), ""])
            self.charts.remove(chart)

    def repeats(self, alone):
        """Holds everything, if it is all as in the report of the analysis that it comes from."""
        assert (self.tables, self.charts) == (alone.tables, alone.charts)
        lines = set(map(str.strip, alone.text.splitlines()))
        self.text = "\n".join(line for line in self.text.splitlines() if line.strip() not in lines)
        self.tables, self.charts = [], []

    def faults(self, names):
        """What is wrong, and what nothing has held. The digits in `names` are no figures."""
        text = self.text
        for name in sorted(names, key=len, reverse=True):
            text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", "name", text)
        loose = [line for line in text.splitlines() if re.search(r"\d", line)]
        loose += [f"the table {table.caption}" for table in self.tables]
        loose += [f"the chart {chart.title}" for chart in self.charts]
        return self.wrong + [f"{self.title}: nothing holds {line}" for line in loose]


def _is_numbers(value):
    if isinstance(value, str) or value is None:
        return False
    return isinstance(value, Real) or not any(isinstance(one, str) for one in value)


def _series(chart):
    fields = (value for mark in chart.marks for value in vars(mark).values())
    return [np.array(value, float) for value in fields if _is_numbers(value)]


def _words(chart):
    legend = (getattr(mark, "name", "") for mark in chart.marks)
    return [chart.title, chart.x.label, chart.y.label, *legend]


def _places(chart):
    holders = chart.x, chart.y, *chart.marks
    return [name for holder in holders for name in getattr(holder, "names", ())]


class Page(HTMLParser):
    """The footer, with its ids, hashes and versions, is no figure."""

    def __init__(self, html, charts=()):
        super().__init__()
        self._charts, self._open, self._cell = list(charts), [], ""
        self.parts = [Part("Page one")]
        self.feed(html)

    @classmethod
    def of(cls, result, change=str):
        """The real template. A chart's picture is slow to draw, so its values are kept instead."""
        section, charts = section_of(result._with_row_counts()), []
        template = "review" if section.verdict else "report"
        html = render(template, section=section, provenance=(), chart_url=charts.append)
        return cls(change(html), charts)

    def __getitem__(self, title):
        """An empty part, if the report has none of that title."""
        return next((part for part in self.parts if part.title == title), Part(title))

    def handle_starttag(self, tag, _):
        part = self.parts[-1]
        if tag in ("h2", "caption", "th", "td", *_NOT_SHOWN):
            self._open.append(tag)
        elif tag == "table":
            part.tables.append(Table(""))
        elif tag == "tr":
            part.tables[-1].rows.append([])
        elif tag == "img" and self._charts:
            part.charts.append(self._charts.pop(0))
        elif tag in ("dd", "span"):
            part.text += " "

    def handle_data(self, data):
        words = re.sub(r"\s+", " ", data)
        if not self._open:
            self.parts[-1].text += words
        elif self._open[-1] not in _NOT_SHOWN:
            self._cell += words

    def handle_endtag(self, tag):
        part, cell = self.parts[-1], self._cell.strip()
        if self._open[-1:] == [tag]:
            self._open.pop()
            self._cell = ""
        if tag == "h2":
            self.parts.append(Part(cell, "\n"))
        elif tag == "caption":
            part.tables[-1].caption = cell
        elif tag == "th":
            part.tables[-1].headers.append(cell)
        elif tag == "td":
            part.tables[-1].rows[-1].append(cell)
        elif tag == "thead":
            part.tables[-1].rows.pop()
        elif tag in _BLOCKS:
            part.text += "\n"
