"""A message is a template with values, so that each front end can word it in its own terms.

    Message("`weight` names {column}, whose mean is {mean:.3g}.", column=quoted(name), mean=mean)

The template is the developer's text, and never holds a user's. `{name}` or `{name:.3g}` is a
value: a number, a user's text, or another message. A number may also be shown as `{name:exact}`,
with every digit, or as `{name:spoken}`: 33.2 million. What stands in backticks is one of these:

    `outcome.bad`, `{role}_format`            a field of the request
    `"weight_is": "sampling"`, `closed=left`  a field with a setting, in a body or in a query
    `"blank": "good"` to `outcome`            the same, within another field
    `scorerisk migrate`                       anything else, which is shown as it is written
    ``million``                               the same, for a word that could pass for a field
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from numbers import Integral, Real
from string import Formatter
from typing import Any

from scorerisk.text.figures import spoken
from scorerisk.text.spellings import number_text

_BACKTICKED = re.compile(r'`(`[^`]+`|"[^`]*` (?:to|in) `[a-z_.]+|[^`]*)`')
_NUMBER_FORMAT = re.compile(r"\+?z?0?\d?,?(\.\d{1,2})?[defg%]?")
_NAMED_FORMATS: dict[str, Callable[[float], str]] = {"spoken": spoken, "exact": number_text}
_LARGEST_EXACT = 2**53


class Prose(str):
    """A part of a message that came as finished text, such as what an earlier release stored."""

    __slots__ = ()


class Message(str):
    """Its text is in the API's words, unless a front end has worded it.

    `plain` is a second template, for a reader who has never seen the API. It is needed only where
    a label in place of each field would not make a good sentence.
    """

    template: str
    plain: str | None
    values: dict[str, Any]

    def __new__(cls, template: str, /, plain: str | None = None, **values: object) -> "Message":
        formats = {name: form for _, name, form in _placeholders(template) if name}
        kept = {name: _storable(value, formats.get(name, "")) for name, value in values.items()}
        return _message(_API.filled(template, kept), template, plain, kept)

    def __reduce__(self) -> tuple[Any, ...]:
        return _message, (str(self), self.template, self.plain, self.values)

    def __add__(self, other: str) -> "Message":
        return joined([self, other], "")

    def __radd__(self, other: str) -> "Message":
        return joined([other, self], "")

    def with_values(self, **values: object) -> "Message":
        return Message(self.template, self.plain, **self.values | values)

    def with_text(self, text: str) -> "Message":
        """In a front end's words. It keeps its template, so another can still word it."""
        return _message(text, self.template, self.plain, self.values)


def _message(text: str, template: str, plain: str | None, values: dict[str, Any]) -> Message:
    message = str.__new__(Message, text)
    message.template, message.plain, message.values = template, plain, values
    return message


def joined(parts: Iterable[str], separator: str = " ") -> Message:
    """In place of `separator.join(parts)`, which would keep only the text. Skips empty parts."""
    templates, plain_templates = [], []
    values: dict[str, Any] = {}
    for part in filter(None, parts):
        if isinstance(part, Message) and not part.values.keys() & values.keys():
            values |= part.values
            templates.append(part.template)
            plain_templates.append(part.template if part.plain is None else part.plain)
            continue
        name = f"part_{len(values) + 1}"
        while name in values:
            name += "_"
        values[name] = part if isinstance(part, Message) else Prose(part)
        templates.append("{" + name + "}")
        plain_templates.append("{" + name + "}")
    plain = None if plain_templates == templates else separator.join(plain_templates)
    return Message(separator.join(templates), plain, **values)


def listed_fields(paths: Iterable[str], separator: str = ", ") -> Message:
    """Fields of the request, as one value of a message."""
    return joined((Message("`{field}`", field=path) for path in paths), separator)


class Wording:
    """The API's words. Each other front end overrides what it says differently."""

    def filled(self, template: str, values: Mapping[str, Any], before: str = "") -> str:
        """`before` is the text that leads up to it, where it is a part of another message."""
        text = ""
        for position, piece in enumerate(_BACKTICKED.split(template)):
            if position % 2 == 0:
                text += self._with_values(piece, values, before + text)
            elif piece.startswith("`"):
                text += self.literal(_API._with_values(piece[1:-1], values, ""))
            else:
                text += self.backticked(_API._with_values(piece, values, ""), before + text)
        return text

    def _with_values(self, piece: str, values: Mapping[str, Any], before: str) -> str:
        text = ""
        for words, name, form in _placeholders(piece):
            text += words
            if name:
                text += self._value(values[name], form, before + text)
        return text

    def _value(self, value: Any, form: str, before: str) -> str:
        if isinstance(value, Message | Prose):
            return self.part(value, before)
        if isinstance(value, int | float):
            return self.number(value, form)
        return str(value)

    def part(self, part: str, before: str) -> str:
        if isinstance(part, Message):
            return self.filled(part.template, part.values, before)
        return part

    def backticked(self, text: str, before: str) -> str:
        return self.literal(text)

    def literal(self, text: str) -> str:
        return f"`{text}`"

    def number(self, value: float, form: str) -> str:
        if form in _NAMED_FORMATS:
            return _NAMED_FORMATS[form](value)
        if not _NUMBER_FORMAT.fullmatch(form):
            raise ValueError(f"A message cannot show a number as {form!r}.")
        return format(value, form)


_API = Wording()


@lru_cache(maxsize=2_048)
def _placeholders(template: str) -> list[tuple[str, str | None, str]]:
    """Each stretch of words, with the name and the format of the value that follows it."""
    return [(words, name, form or "") for words, name, form, _ in Formatter().parse(template)]


def _storable(value: object, form: str) -> object:
    """What JSON cannot hold, such as NaN or a date, is kept as the text that it is shown as."""
    if value is None or isinstance(value, Message | Prose | bool):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral):
        if abs(int(value)) <= _LARGEST_EXACT:
            return int(value)
    elif isinstance(value, Real) and math.isfinite(value):
        return float(value)
    return str(value) if form in _NAMED_FORMATS else format(value, form)


def to_json(message: Message) -> dict[str, Any]:
    values = {name: _value_to_json(value) for name, value in message.values.items()}
    return {"template": message.template, "plain_template": message.plain, "values": values}


def from_json(document: Mapping[str, Any]) -> Message:
    """Raises `ValueError` if the template and the values do not make a message."""
    try:
        values = {name: _value_from_json(value) for name, value in document["values"].items()}
        plain = document.get("plain_template")
        if plain:
            _API.filled(plain, values)
        return Message(document["template"], plain, **values)
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError("The template and the values do not make a message.") from error


def _value_to_json(value: object) -> object:
    if isinstance(value, Message):
        return to_json(value)
    if isinstance(value, Prose):
        return {"text": str(value)}
    return value


def _value_from_json(value: object) -> object:
    if not isinstance(value, dict):
        return value
    return from_json(value) if "template" in value else Prose(value["text"])


WHOLE_BODY = Message("The body", plain="The request")
WHOLE_REQUEST = Message("The request")
"""Where a fault lies that is in no one field, over HTTP and otherwise."""
