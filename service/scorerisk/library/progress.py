"""Progress bars, where somebody is there to see them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


@contextmanager
def progress_bar(
    title: str, shown: bool | None, *, stays: bool = True
) -> Iterator[Callable[[float], None] | None]:
    """Gives a function that takes the share done, or None where no bar is shown.

    By default one is shown in a terminal, and in a notebook that has widgets to draw it with.
    """
    console = Console(stderr=True)
    if shown is None:
        shown = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal
    if not shown:
        yield None
        return
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, redirect_stdout=False, transient=not stays) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)
