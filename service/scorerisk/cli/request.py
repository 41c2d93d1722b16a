"""A job's request, from --spec, the flags and --set. Each overrides those before it."""

import json
from pathlib import Path
from typing import Any

from scorerisk.cli import values
from scorerisk.cli.flags import FLAGS, PORTFOLIO_FLAGS, Flag
from scorerisk.cli.kinds import KINDS
from scorerisk.errors import InputError, quoted

Json = dict[str, Any]
Given = dict[str, list[str]]
"""Each flag that was given, with its text for each time."""

_OTHER_USES = ("losses", "reference", "previous-grade", "cutoff", "score")
"""Each can stand in for a flag, but is not what a user who gave neither has forgotten."""


def read_spec(path: Path) -> Json:
    try:
        document = json.loads(path.read_bytes())
        json.dumps(document, allow_nan=False, ensure_ascii=False).encode()
    except ValueError as error:
        raise InputError("malformed_json", f"{path} is not valid JSON: {error}.") from error
    if not isinstance(document, dict):
        raise InputError("malformed_json", f"{path} must hold one JSON object.")
    return document


def build_request(kind: str, spec: Json, given: Given, settings: list[str]) -> Json:
    """A further portfolio is there under its flag's name, and the model as it was given."""
    own_steps = spec.pop("steps", None) if kind == "prepare" else None
    for name, flag in FLAGS.items():
        if name in given:
            _refuse_foreign(kind, flag)
            value = _read(flag, given[name])
            _put(spec, flag.fields[kind], name if name in PORTFOLIO_FLAGS else value)
    if kind == "prepare":
        added = [{name: step} for name, step in spec.pop("steps", {}).items()]
        if steps := (own_steps or []) + added if isinstance(own_steps, list | None) else own_steps:
            spec["steps"] = steps
    for setting in settings:
        path, equals, text = setting.partition("=")
        try:
            if not equals or not all(path.split(".")):
                raise ValueError("FIELD=VALUE, such as confidence=0.9 or binning.max_bins=6")
            _put(spec, path, values.json_or_text(text))
        except ValueError as error:
            raise _invalid("set", setting, error) from None
    return spec


def require_flags(kind: str, given: Given) -> None:
    """Before the wait for a service and an upload."""
    wanted = [each.split("|") for each in KINDS[kind].needs]
    if absent := [names for names in wanted if not given.keys() & names]:
        parts = [
            " or ".join(f"--{it}" for it in names if it not in _OTHER_USES or it == names[0])
            for names in absent
        ]
        listing = ", ".join(parts[:-1]) + " and " * (len(parts) > 1) + parts[-1]
        raise InputError(
            "missing_option",
            f"{kind} needs {listing}. For example: scorerisk {kind} {KINDS[kind].example}",
        )


def _refuse_foreign(kind: str, flag: Flag) -> None:
    if kind not in flag.fields:
        owners = ", ".join(each for each in KINDS if each in flag.fields)
        raise InputError(
            "invalid_option",
            f"{kind} has no --{flag.name}, which is for {owners}. `scorerisk {kind} --help` lists "
            "its flags.",
        )


def _read(flag: Flag, texts: list[str]) -> Any:
    if len(texts) > 1 and not flag.form.repeats:
        raise InputError("invalid_option", f"--{flag.name} is given more than once.")
    parts = []
    for text in texts:
        try:
            parts.append(flag.form.read(text))
        except ValueError as error:
            raise _invalid(flag.name, text, error) from None
    if not flag.form.repeats:
        return parts[0]
    if isinstance(parts[0], dict):
        return {name: value for part in parts for name, value in part.items()}
    return [item for part in parts for item in part]


def _invalid(name: str, text: str, error: ValueError) -> InputError:
    return InputError("invalid_option", f"--{name} is {quoted(text)}, but must be {error}.")


def _put(request: Json, path: str, value: Any) -> None:
    *parents, last = path.split(".")
    for name in parents:
        inner = request.get(name)
        if isinstance(inner, str):  # the short form of an outcome
            inner = {"column": inner}
        if isinstance(inner, list):
            raise InputError("invalid_option", f"`{name}` is a list, so `{path}` cannot be set.")
        request[name] = inner if isinstance(inner, dict) else {}
        request = request[name]
    request[last] = value
