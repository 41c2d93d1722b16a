"""The service's messages name fields. Somebody who gave flags is told of flags."""

import json
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from scorerisk.cli.flags import FLAGS, READING
from scorerisk.errors import Notice, ScoreriskError
from scorerisk.text.messages import WHOLE_BODY, WHOLE_REQUEST, Message
from scorerisk.text.wording import FrontEndWording, Setting, fields_in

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

    @classmethod
    def of_kind(cls, kind: str, flag_names: Iterable[str] | None) -> "Wording":
        """For the flags that were given, or with None for all that the kind has."""
        if flag_names is not None:
            return cls(_flags_by_path(kind, flag_names))
        flags = _flags_by_path(kind, FLAGS)
        flags |= {"portfolio_id": "FILE", "panel": "a panel (--account and --time)"}
        if "fit.variables" in flags:
            flags["fit"] = "a fit (--variables)"
        return cls(flags, _WITHOUT_A_FLAG)

    @property
    def offers_set(self) -> bool:
        """Whether the request came from flags alone, and not from a spec."""
        return self.for_the_rest == _WITHOUT_A_FLAG

    def _flag(self, path: str) -> str | None:
        return self.flags.get(_POSITION.sub("", path))

    def field(self, path: str, before: str) -> str:
        return self._flag(path) or super().field(path, before)

    def setting(self, setting: Setting, before: str) -> str:
        flag = self._flag(setting.path)
        if flag is None and self.offers_set and not setting.within:
            value = setting.value if isinstance(setting.value, str) else json.dumps(setting.value)
            return "--set " + shlex.quote(f"{setting.path}={value}")
        if flag is None or isinstance(setting.value, dict):
            return super().setting(setting, before)
        values = setting.value if isinstance(setting.value, list) else [setting.value]
        text = shlex.quote(",".join(str(value) for value in values))
        takes_pairs = " " in flag
        return f"{flag}={text}" if takes_pairs else f"{flag} {text}"

    def template_of(self, message: Message) -> str:
        if self.offers_set and message.template in (WHOLE_BODY, WHOLE_REQUEST):
            return "The flags do not fit together"
        return message.template

    def notices(self, notices: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
        return [
            notice | {"detail": self.text(Notice.from_json(notice).detail)} for notice in notices
        ]

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except ScoreriskError as error:
            detail = str(self.text(error.detail))
            if any(self._flag(path) is None for path in fields_in(error.detail)):
                detail += self.for_the_rest
            raise ScoreriskError(error.code, detail) from error


def _flags_by_path(kind: str, flag_names: Iterable[str]) -> dict[str, str]:
    chosen = [FLAGS[name] for name in flag_names]
    flags = {flag.fields[kind]: f"--{flag.name}" for flag in chosen if kind in flag.fields}
    for path, flag in list(flags.items()):
        flags.setdefault(path.removeprefix("fit."), flag)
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
