"""A Section for a terminal."""

import io

from rich.console import Console

from scorerisk.reports.parts import Section


def print_section(section: Section, console: Console) -> None:
    console.print(section.title, " ".join(section.finding), sep="\n", markup=False)


def as_text(section: Section, width: int = 80) -> str:
    print_section(section, Console(file=(text := io.StringIO()), width=width, color_system=None))
    return text.getvalue()
