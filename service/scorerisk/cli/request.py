"""A job's request, from --spec, the flags and --set. Each overrides those before it."""

import json
from pathlib import Path
from typing import Any

from scorerisk.analyses.kind import Flag
from scorerisk.analyses.registry import KINDS
from scorerisk.cli import values
from scorerisk.cli.flags import FLAGS, FORMS, flags_of
from scorerisk.errors import InputError, quoted
from scorerisk.text.figures import series
from scorerisk.text.messages import Message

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


def build_request(kind: str, spec: Json, flag_texts: Given, settings: list[str]) -> Json:
    """A further portfolio is there under its flag's name, and the model as it was given."""
    _refuse_foreign(kind, flag_texts)
    steps_of_the_spec = spec.pop("steps", None) if kind == "prepare" else None
    for name, flag in flags_of(kind).items():
        if name in flag_texts:
            value = _read(flag, flag_texts[name])
            _put(spec, flag.field, name if flag.form == "file" else value)
    if kind == "prepare":
        _list_the_steps(spec, steps_of_the_spec)
    for setting in settings:
        _apply_setting(spec, setting)
    return spec


def _list_the_steps(request: Json, steps_of_the_spec: Any) -> None:
    """The flags have put their steps in one object. They follow the spec's, in a list."""
    added = [{name: step} for name, step in request.pop("steps", {}).items()]
    steps = steps_of_the_spec
    if isinstance(steps, list | None):  # anything else is left for the request to refuse
        steps = (steps or []) + added
    if steps:
        request["steps"] = steps


def _apply_setting(request: Json, setting: str) -> None:
    path, equals, text = setting.partition("=")
    try:
        if not equals or not all(path.split(".")):
            raise ValueError("FIELD=VALUE, such as confidence=0.9 or binning.max_bins=6")
        _put(request, path, values.json_or_text(text))
    except ValueError as error:
        raise _invalid("set", setting, error) from None


def require_flags(kind: str, flag_texts: Given) -> None:
    """Before any file is read."""
    needs = [need.split("|") for need in KINDS[kind].needs]
    absent = [_one_of(names) for names in needs if not flag_texts.keys() & names]
    if absent:
        raise InputError(
            "missing_option",
            f"{kind} needs {series(absent)}. For example: scorerisk {kind} {KINDS[kind].example}",
        )


def _one_of(names: list[str]) -> str:
    first, *others = names
    likely = [first, *(name for name in others if name not in _OTHER_USES)]
    return " or ".join(f"--{name}" for name in likely)


def _refuse_foreign(kind: str, flag_texts: Given) -> None:
    for name in flag_texts:
        owners = FLAGS[name].fields
        if kind not in owners:
            raise InputError(
                "invalid_option",
                f"{kind} has no --{name}, which is for {', '.join(owners)}. "
                f"`scorerisk {kind} --help` lists its flags.",
            )


def _read(flag: Flag, texts: list[str]) -> Any:
    form = FORMS[flag.form]
    if len(texts) > 1 and not form.repeats:
        raise InputError("invalid_option", f"--{flag.name} is given more than once.")
    parts = []
    for text in texts:
        try:
            parts.append(form.read(text))
        except ValueError as error:
            raise _invalid(flag.name, text, error) from None
    if not form.repeats:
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
            detail = Message("`{name}` is a list, so `{path}` cannot be set.", name=name, path=path)
            raise InputError("invalid_option", detail)
        request[name] = inner if isinstance(inner, dict) else {}
        request = request[name]
    request[last] = value
