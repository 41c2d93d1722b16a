"""A Section for a terminal: the finding, the start of each table and the warnings."""

import io
from collections.abc import Callable, Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from scorerisk.errors import counted
from scorerisk.reports.parts import LightCell, Section, Table, Verdict

_STYLES = {"green": "green", "amber": "bold yellow", "red": "bold red"}
_GAP = 2
_LONGEST_WORD = 30
"""A name that is longer may be broken. A figure never is."""
_PROSE_WIDTH = 100


def safe(text: object) -> str:
    """Users' text with its control characters spelt out, so that it cannot drive the terminal."""
    return "".join(
        char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in str(text)
    )


def _line(text: str, style: str = "") -> Text:
    return Text(safe(text).replace("\n", "\\n"), style)


def print_section(section: Section, console: Console) -> None:
    def say(text: str, style: str = "") -> None:
        console.print(_line(text, style), width=min(console.width, _PROSE_WIDTH))

    say(section.title, "bold underline")
    for label, name in section.subject.items():
        say(f"{label}: {name}", "dim")
    console.print()
    if section.verdict:
        _print_verdict(section.verdict, say, console)
    for sentence in section.bad_news:
        say(f"! {sentence}", "bold red")
    if section.bad_news:
        console.print()
    say(" ".join(section.summary))
    if section.details:
        console.print()
        say(" ".join(section.details))
    if section.verdict and section.verdict.not_examined:
        console.print()
        say("Not examined", "bold")
        for name, reason in section.verdict.not_examined.items():
            say(f"{name}. {reason}", "dim")
    for table in section.tables:
        if table.rows and table.brief:
            _print_table(table, say, console)
    if section.warnings or section.stored:
        console.print()
    for warning in section.warnings:
        say(f"warning ({warning.code}): {warning.detail}", "yellow")
    for label, stored_id in section.stored.items():
        console.print(_line(f"{label} {stored_id}"), soft_wrap=True)


def _print_table(table: Table, say: Callable[[str, str], None], console: Console) -> None:
    console.print()
    say(table.title, "bold")
    # One more row takes no more room than saying that there is one.
    shown = len(table.rows) if len(table.rows) <= table.brief + 1 else table.brief
    print_rows(table.headers, table.rows[:shown], console, table.words)
    if shown < len(table.rows):
        say(f"The report has {counted(len(table.rows) - shown, 'more row')}.", "dim")
    if table.note:
        say(table.note, "dim")


def _print_verdict(verdict: Verdict, say: Callable[[str, str], None], console: Console) -> None:
    say(f"{verdict.light.upper()}. {verdict.means}", _STYLES[verdict.light.colour])
    console.print()
    print_rows(list(verdict.figures), [list(verdict.figures.values())], console, ())
    console.print()
    for number, finding in enumerate(verdict.findings, 1):
        stake = f", {finding.at_stake} at stake" if finding.at_stake else ""
        say(f"{number}. {finding.title} ({finding.light}{stake})", _STYLES[finding.light.colour])
        say(finding.evidence, "")
        say(f"To do: {finding.action}", "")
        console.print()


def as_text(section: Section, width: int = 80) -> str:
    text = io.StringIO()
    plain = Console(
        file=text, width=width, height=25, force_terminal=False, force_jupyter=False, no_color=True
    )
    print_section(section, plain)
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines())


def print_rows(
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    console: Console,
    words: Sequence[int] = (0,),
) -> None:
    """Lines break only at spaces. Columns that still do not fit follow in a table of their own."""
    cells = [
        [_line(cell, _STYLES[cell.colour] if isinstance(cell, LightCell) else "") for cell in row]
        for row in (headers, *rows)
    ]
    columns = [[cell.plain for cell in column] for column in zip(*cells, strict=True)]
    least = [
        min(_longest_word(column), _LONGEST_WORD) if at in words else _longest_word(column)
        for at, column in enumerate(columns)
    ]
    for group in _groups(least, console.width):
        widths = _widths({at: least[at] for at in group}, columns, words, console.width)
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for at, width in widths.items():
            grid.add_column(
                cells[0][at],
                justify="left" if at in words else "right",
                width=width,
                overflow="fold",
            )
        for row in cells[1:]:
            grid.add_row(*(row[at] for at in group))
        grid.width = _total(list(widths.values()))
        console.print(grid, crop=False)


def _longest_word(column: Sequence[str]) -> int:
    return max((cell_len(word) for cell in column for word in cell.split()), default=1)


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _groups(least: Sequence[int], room: int) -> Iterator[list[int]]:
    """The columns of each table, all of which start with the first."""
    group = [0]
    for at in range(1, len(least)):
        if len(group) > 1 and _total([least[column] for column in (*group, at)]) > room:
            yield group
            group = [0]
        group.append(at)
    yield group


def _widths(
    least: dict[int, int], columns: Sequence[Sequence[str]], words: Sequence[int], room: int
) -> dict[int, int]:
    """Spare room goes to the figures, then to the words, and last to the headers."""
    widths = dict(least)
    for chosen, start in ((least.keys() - words, 1), (least.keys(), 1), (least.keys(), 0)):
        wanted = {at: max(map(cell_len, columns[at][start:]), default=0) for at in sorted(chosen)}
        while _total(list(widths.values())) < room and (
            short := [at for at in wanted if widths[at] < wanted[at]]
        ):
            widths[min(short, key=widths.__getitem__)] += 1
    return widths
