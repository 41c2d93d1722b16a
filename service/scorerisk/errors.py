"""What can go wrong, and what a caller should know although nothing went wrong."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from scorerisk.text import messages
from scorerisk.text.messages import Message

TEMPLATE = "`detail` with `{name}` for each of `values`, and fields in backticks. It may change."
PLAIN_TEMPLATE = "The template for a reader who has never seen the API, if that needs other words."
VALUES = "Numbers, texts, and messages within this one, which have a template and values too."


@dataclass(frozen=True)
class Notice:
    """An entry of `warnings`: a stable code for programs and a sentence for people."""

    code: str
    detail: str
    template: str | None = field(
        default=None, compare=False, repr=False, metadata={"description": TEMPLATE}
    )
    plain_template: str | None = field(
        default=None, compare=False, repr=False, metadata={"description": PLAIN_TEMPLATE}
    )
    values: dict[str, Any] = field(
        default_factory=dict, compare=False, repr=False, metadata={"description": VALUES}
    )

    def __post_init__(self) -> None:
        """The last three fields follow from a `detail` that is a `Message`. Read back from JSON,
        they make `detail` one again, provided that they still give its text."""
        detail = self.detail
        if self.template is not None and not isinstance(detail, Message):
            with suppress(ValueError, ArithmeticError):
                message = messages.from_json(vars(self))
                if message == detail:
                    detail = message
        parts: dict[str, Any] = {"template": None, "plain_template": None, "values": {}}
        if isinstance(detail, Message):
            parts = messages.to_json(detail)
        vars(self).update(parts, detail=detail)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"detail": str(self.detail)}

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Notice":
        """From a warning, a job's error or a problem, of this release or an earlier one."""
        return cls(
            document["code"],
            document["detail"],
            document.get("template"),
            document.get("plain_template"),
            document.get("values") or {},
        )


class ScoreriskError(Exception):
    """A failure whose `detail` is fit to show to the caller."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail

    @property
    def notice(self) -> Notice:
        """To store or to send."""
        return Notice(self.code, self.detail)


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
