"""The service's messages name fields. Somebody who gave flags is told of flags."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from scorerisk.cli.flags import FLAGS, READING
from scorerisk.errors import ScoreriskError

_FIELD = re.compile(r"`([a-z_.]+)(?:\[\d+\])?`")
_FIELD_WITH_VALUE = re.compile(r'`"([a-z_]+)": ([^`]+)`(?: (?:to|in) `[a-z_]+`)?')
_STEP = re.compile(r"(?<=`)steps\[\d+\]\.")
_BODY = "The body: "
_WITHOUT_A_FLAG = " A field that has no flag is given as --set FIELD=VALUE."


@dataclass(frozen=True)
class Wording:
    flags: dict[str, str]
    """What to say in place of a field's path."""
    for_the_rest: str = ""
    """Added to an error that still names a field."""

    @classmethod
    def of_kind(cls, kind: str, given: Iterable[str] | None) -> "Wording":
        """For the flags that were given, or with None for all that the kind has."""
        chosen = [FLAGS[name] for name in (FLAGS if given is None else given)]
        flags = {each.fields[kind]: f"--{each.name}" for each in chosen if kind in each.fields}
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
        if given is None:
            flags |= {"portfolio_id": "FILE", "panel": "a panel (--account and --time)"}
            if "fit.variables" in flags:
                flags["fit"] = "a fit (--variables)"
        return cls(flags, _WITHOUT_A_FLAG if given is None else "")

    def text(self, detail: str) -> str:
        def with_value(found: re.Match[str]) -> str:
            with suppress(ValueError, KeyError):
                flag, value = self.flags[found[1]], json.loads(found[2])
                if not isinstance(value, dict):
                    parts = value if isinstance(value, list) else [value]
                    return f"{flag} {','.join(map(str, parts))}"
            return found[0]

        if any(path.startswith("steps.") for path in self.flags):
            detail = _STEP.sub("steps.", detail)
        detail = _FIELD_WITH_VALUE.sub(with_value, detail)
        return _FIELD.sub(lambda found: self.flags.get(found[1], found[0]), detail)

    def notices(self, notices: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
        return [each | {"detail": self.text(each["detail"])} for each in notices]

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except ScoreriskError as error:
            detail = self.text(error.detail)
            if self.for_the_rest and _FIELD.search(detail):
                detail += self.for_the_rest
            if self.for_the_rest and detail.startswith(_BODY):
                detail = detail.replace(_BODY, "The flags do not fit together: ", 1)
            raise ScoreriskError(error.code, detail) from error


OF_AN_UPLOAD = Wording({name: "--" + name.replace("_", "-") for name in READING})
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


def of_an_import(role: str) -> Wording:
    return Wording({name: f"--{role}-option `{name}`" for name in (*_OF_A_MODEL, *READING)})


def of_another_upload(name: str) -> Wording:
    return Wording({option: f"--other-option {name}.{option}" for option in READING})
