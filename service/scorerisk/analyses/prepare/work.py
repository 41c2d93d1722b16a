"""What every step is given, and what it gives back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

from scorerisk.analyses.base import Context
from scorerisk.errors import InputError, quoted
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.text.messages import Message
from scorerisk.text.spellings import fold


@dataclass
class Work:
    context: Context
    others: dict[str, Assembled]
    label: str = ""
    """Of the step at hand, such as `Step 2 (join)`."""
    source_columns: dict[str, tuple[str, int]] = field(default_factory=dict)
    """For each `source_column` so far, the name that it got and how many parts it tells apart."""

    def warn(self, code: str, detail: str) -> None:
        self.context.warn(code, Message("{label}: {cause}", label=self.label, cause=detail))

    def other(self, portfolio_id: str) -> Assembled:
        if portfolio_id not in self.others:
            raise InputError(
                "portfolio_not_found",
                Message(
                    "The context's `others` lacks {portfolio_id}.",
                    portfolio_id=quoted(portfolio_id),
                ),
            )
        return self.others[portfolio_id]


@dataclass(frozen=True)
class Done:
    table: Assembled
    summary: str
    counts: dict[str, int] = field(default_factory=dict)
    """Fields of `StepCounts`."""


class ColumnNames:
    """The names in use. A request may write one in any letter case, so case tells none apart."""

    def __init__(self, names: Iterable[str]) -> None:
        self._taken = {fold(name): name for name in names}

    def add(self, name: str) -> str:
        """A name that the user chose, tidied as an uploaded one is."""
        tidy = _tidy(name)
        if fold(tidy) in self._taken:
            raise InputError(
                "column_name_taken",
                f"There is already a column {quoted(self._taken[fold(tidy)])}. Choose a name other "
                f"than {quoted(name)}.",
            )
        self._taken[fold(tidy)] = tidy
        return tidy

    def add_free(self, name: str) -> str:
        """The name, or else the first of `name_2`, `name_3` and so on that is free."""
        if name not in self:
            return self.add(name)
        return self.add(next(free for at in count(2) if (free := f"{name}_{at}") not in self))

    def __contains__(self, name: str) -> bool:
        return fold(_tidy(name)) in self._taken


def _tidy(name: str) -> str:
    if not (tidy := " ".join(name.replace("\0", "").split())):
        raise InputError(
            "invalid_column_name", f"{quoted(name)} is blank, so cannot name a column."
        )
    return tidy
