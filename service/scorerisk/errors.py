"""What can go wrong, and what a caller should know although nothing went wrong."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """An entry of `warnings`: a stable code for programs and a sentence for people."""

    code: str
    detail: str


class ScoreriskError(Exception):
    """A failure whose `detail` is fit to show to the caller."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class InputError(ScoreriskError):
    """The request or the data cannot give an answer."""


class TooLargeError(ScoreriskError):
    """The input is past a stated limit."""


class NotFoundError(ScoreriskError):
    """No stored thing has this id."""


class ConflictError(ScoreriskError):
    """The request clashes with the state of a stored thing."""


class UnauthorizedError(ScoreriskError):
    """The caller did not prove who it is."""


class ForbiddenError(ScoreriskError):
    """The caller is known, but may not do this."""


class BusyError(ScoreriskError):
    """The same request will do after a wait."""

    def __init__(self, code: str, detail: str, seconds: int) -> None:
        super().__init__(code, detail)
        self.seconds = seconds


class UnavailableError(ScoreriskError):
    """Something that the service depends on is not there."""


class NoRoomError(UnavailableError):
    """The database's disk is too full. Trying again does not help until someone frees space."""


def quoted(value: object) -> str:
    """A user's value for a message, cut short if it is long."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(values: Iterable[object], most: int = 12) -> str:
    """Users' values for a message, with a count in place of all but the first few."""
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """`1 row`, `2,500 rows`."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
