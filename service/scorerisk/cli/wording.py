"""The service's messages name fields. Somebody who gave flags is told of flags."""

import json
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from scorerisk.cli.flags import FLAGS, READING
from scorerisk.errors import ScoreriskError
from scorerisk.text.messages import WHOLE_BODY, WHOLE_REQUEST, Message
from scorerisk.text.wording import FrontEndWording, PlainWording, Setting, fields_in

_POSITION = re.compile(r"\[\d+\]")
_WITHOUT_A_FLAG = " A field that has no flag is given as --set FIELD=VALUE."
_OF_A_MODEL = (
    "default_class",
    "base_score",
    "base_odds",
    "points_to_double",
    "inputs",
    "allow_missing",
    "constant",
    "categorical",
    "closed",
    "level_separator",
)


@dataclass(frozen=True)
class Wording(FrontEndWording):
    flags: dict[str, str]
    """What to say in place of a field's path: `--lgd`, or `--model-option closed`."""
    for_the_rest: str = ""
    """Added to an error that still names a field."""
    offers_set: bool = False
    """Whether the request came from flags alone, and not from a spec."""

    @classmethod
    def of_kind(
        cls, kind: str, flag_names: Iterable[str] | None, *, has_used_set: bool = False
    ) -> "Wording":
        """For the flags that were given, or with None for all that the kind has."""
        if flag_names is not None:
            return cls(_flags_by_path(kind, flag_names))
        flags = _flags_by_path(kind, FLAGS)
        flags |= {"portfolio_id": "FILE", "panel": "a panel (--account and --time)"}
        if "fit.variables" in flags:
            flags["fit"] = "a fit (--variables)"
        return cls(flags, "" if has_used_set else _WITHOUT_A_FLAG, offers_set=True)

    def flag(self, path: str) -> str | None:
        return self.flags.get(_POSITION.sub("", path))

    def field(self, path: str, before: str) -> str:
        flag = self.flag(path)
        if flag is None:
            return super().field(path, before)
        return flag[:1].upper() + flag[1:] if not before or before.endswith(". ") else flag

    def flag_of(self, setting: Setting) -> str | None:
        return self.flag(f"{setting.within}.{setting.path}") or self.flag(setting.path)

    def setting(self, setting: Setting, before: str) -> str:
        flag = self.flag_of(setting)
        if flag is None and self.offers_set and not setting.within:
            value = setting.value if isinstance(setting.value, str) else json.dumps(setting.value)
            return "--set " + shlex.quote(f"{setting.path}={value}")
        text = _as_typed(setting.value)
        if flag is None or text is None:
            return super().setting(setting, before)
        takes_pairs = " " in flag
        return flag + ("=" if takes_pairs else " ") + shlex.quote(text)

    def template_of(self, message: Message) -> str:
        if self.offers_set and message.template in (WHOLE_BODY, WHOLE_REQUEST):
            return "The flags do not fit together"
        return message.template

    def warning(self, detail: str) -> str:
        """For a summary, which words each warning as a report does unless it is finished text."""
        with_flags = _SummaryWording(self).text(detail)
        if with_flags == _SummaryWording(Wording({})).text(detail):
            return detail
        return Message("{text}", text=str(with_flags))

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except ScoreriskError as error:
            detail = str(self.text(error.detail))
            if any(self.flag(path) is None for path in fields_in(error.detail)):
                detail += self.for_the_rest
            raise ScoreriskError(error.code, detail) from error


class _SummaryWording(PlainWording):
    """Flags for the fields that have one, and a report's words for the rest."""

    def __init__(self, command: Wording) -> None:
        super().__init__()
        self._command = command

    def template_of(self, message: Message) -> str:
        """The plain template may leave out the very field that has a flag."""
        names_a_flag = self._command.text(message) != self._without_flags(message)
        return message.template if names_a_flag else super().template_of(message)

    def _without_flags(self, message: Message) -> str:
        return replace(self._command, flags={}).text(message)

    def field(self, path: str, before: str) -> str:
        if self._command.flag(path):
            return self._command.field(path, before)
        return super().field(path, before)

    def setting(self, setting: Setting, before: str) -> str:
        if self._command.flag_of(setting):
            return self._command.setting(setting, before)
        return super().setting(setting, before)


def _as_typed(value: object) -> str | None:
    """What follows a flag. None for an object that no flag takes."""
    if isinstance(value, list):
        return ",".join(map(str, value))
    if not isinstance(value, dict):
        return str(value)
    if value.keys() == {"column", "values"}:
        return f"{value['column']}={_as_typed(value['values'])}"
    return None


def _flags_by_path(kind: str, flag_names: Iterable[str]) -> dict[str, str]:
    chosen = [FLAGS[name] for name in flag_names]
    flags = {flag.fields[kind]: f"--{flag.name}" for flag in chosen if kind in flag.fields}
    for path, flag in list(flags.items()):
        flags.setdefault(path.removeprefix("fit.").removeprefix("panel."), flag)
        if flag in ("--accepted", "--closed"):
            flags |= {f"{path}.column": flag, f"{path}.values": flag}
        if flag in ("--bootstrap", "--selection"):
            flags[flag.removeprefix("--")] = flag
        if path.startswith("outcome.") and flag != "--outcome":
            flags[path.removeprefix("outcome.")] = flag
    if "outcome.column" in flags:
        flags["outcome"] = "--outcome"
    return flags


OF_AN_UPLOAD = Wording({name: "--" + name.replace("_", "-") for name in READING})


def of_an_import(role: str) -> Wording:
    return Wording({name: f"--{role}-option {name}" for name in (*_OF_A_MODEL, *READING)})


def of_another_upload(name: str) -> Wording:
    return Wording({option: f"--other-option {name}.{option}" for option in READING})
