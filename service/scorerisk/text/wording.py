"""Messages in the terms of a front end other than the API: a keyword, a flag or a label."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from scorerisk.text.figures import amount, spoken
from scorerisk.text.labels import KEYED_BY_USERS, LABELS
from scorerisk.text.messages import Message, Wording
from scorerisk.text.old_messages import read_old_message

_FIELD = re.compile(r"[a-z_][a-z_0-9]*(\[\d+\])*(\..+)?")
_SETTING_IN_A_BODY = re.compile(r'"([a-z_.]+)": ([^`]+)(?:` (?:to|in) `(.+))?')
_SETTING_IN_A_QUERY = re.compile(r"([a-z_]+)=(.+)")
_POSITION = re.compile(r"\[(\d+)\]")
_ARTICLE = re.compile("^(the|an?) ")
_EXPONENT = re.compile(r"\de[-+]")
_DETERMINER = re.compile(r"(?i)(\b(the|an?( \w+)?|each|every|any|no|its|their|another|one)|\w's) $")


@dataclass(frozen=True)
class Setting:
    """A field with a value, such as `"weight_is": "sampling"`."""

    path: str
    value: object
    written: str
    """As the API takes it."""
    within: str | None = None
    """The field that holds it, unless the request itself does."""


class FrontEndWording(Wording):
    """Tells fields from settings, and leaves each as the API has it unless it is overridden."""

    def text(self, detail: str) -> Message:
        """A warning's or an error's `detail`, in this front end's words."""
        message = detail if isinstance(detail, Message) else read_old_message(detail)
        return message.with_text(self.part(message, ""))

    def part(self, part: str, before: str) -> str:
        message = part if isinstance(part, Message) else read_old_message(part)
        return self.filled(self.template_of(message), message.values, before)

    def template_of(self, message: Message) -> str:
        return message.template

    def backticked(self, text: str, before: str) -> str:
        setting = _setting(text)
        if setting:
            return self.setting(setting, before)
        if _FIELD.fullmatch(text):
            return self.field(text, before)
        return self.literal(text)

    def field(self, path: str, before: str) -> str:
        return self.literal(path)

    def setting(self, setting: Setting, before: str) -> str:
        return self.literal(setting.written)


def _setting(text: str) -> Setting | None:
    in_a_query = _SETTING_IN_A_QUERY.fullmatch(text)
    if in_a_query:
        return Setting(in_a_query[1], in_a_query[2], text)
    in_a_body = _SETTING_IN_A_BODY.fullmatch(text)
    if in_a_body:
        with suppress(ValueError):
            return Setting(in_a_body[1], json.loads(in_a_body[2]), text, in_a_body[3])
    return None


class _FieldCollector(FrontEndWording):
    def __init__(self) -> None:
        self.paths: list[str] = []

    def field(self, path: str, before: str) -> str:
        self.paths.append(path)
        return ""


def fields_in(detail: str) -> list[str]:
    """The fields that a message names."""
    collector = _FieldCollector()
    collector.text(detail)
    return collector.paths


class PlainWording(FrontEndWording):
    """For a reader who has never seen the API: no field names, backticks or exponents."""

    def __init__(self, labels: Mapping[str, str] = LABELS) -> None:
        self._labels = labels

    def template_of(self, message: Message) -> str:
        return message.template if message.plain is None else message.plain

    def field(self, path: str, before: str) -> str:
        label = self._label(path)
        if _DETERMINER.search(before):
            return _ARTICLE.sub("", label)
        if not before or before.endswith(". "):
            return label[:1].upper() + label[1:]
        return label

    def _label(self, path: str) -> str:
        if path in self._labels:
            return self._labels[path]
        names = path.split(".")
        for position, name in enumerate(names[:-1], 1):
            if name in KEYED_BY_USERS:
                field, key = ".".join(names[:position]), ".".join(names[position:])
                return f"{self._label(field)} for '{key}'"
        counted_from_one = _POSITION.sub(lambda number: f" {int(number[1]) + 1}", path)
        return counted_from_one.replace(".", " ").replace("_", " ")

    def setting(self, setting: Setting, before: str) -> str:
        label = self.field(setting.path, before)
        if isinstance(setting.value, dict):
            return label
        return f'{label} set to "{setting.value}"'

    def literal(self, text: str) -> str:
        return text if '"' in text else f'"{text}"'

    def number(self, value: float, form: str) -> str:
        text = super().number(value, form)
        if not _EXPONENT.search(text):
            return text
        if form == "exact":
            return amount(value, 15)
        return spoken(float(text.replace(",", "")))


_PLAIN = PlainWording()


def plain(detail: str) -> Message:
    """A warning's or an error's `detail`, as a report or the console shows it."""
    return _PLAIN.text(detail)
