"""The source of `library/generated.py`: each request's references and flags."""

import re
from dataclasses import fields as dataclass_fields
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scorerisk.analyses.kind import Flag, FlagForm, Kind
from scorerisk.analyses.references import Ref, all_refs_of, refs_of
from scorerisk.analyses.registry import KINDS
from scorerisk.cli.shared_flags import OTHER_FIELDS, SHARED_FLAGS
from scorerisk.formats.schema import ColumnName
from tools.kinds.fields import has_path, offered_fields, value_types

_MODULE = '''\
"""What a client and the command know of each kind's request, without loading its class."""

from scorerisk.analyses.kind import Flag
from scorerisk.analyses.references import Ref

REFERENCES: dict[str, dict[str, Ref]] = {{{references}}}
"""The fields that name a stored thing."""

SHARED_FIELDS: dict[str, dict[str, str]] = {shared!r}
"""The shared flags that a kind has, with the field that each sets."""

MAIN_FLAGS: dict[str, list[Flag]] = {main!r}
"""For the required and the main fields that no other flag sets."""
'''

_FORM_OF_A_REF: dict[str, FlagForm] = {"portfolio": "file", "model": "model", "job": "job"}
_FORM_OF_TYPES: dict[frozenset[type], FlagForm] = {
    frozenset({bool}): "truth",
    frozenset({int}): "whole",
    frozenset({float}): "number",
    frozenset({str}): "name",
    frozenset({float, str}): "amount",
    frozenset({int, float, str}): "period",
    frozenset({list[str]}): "list",
    frozenset({list[int]}): "numbers",
    frozenset({list[float]}): "numbers",
    frozenset({dict[str, float]}): "numbers by name",
}


def source() -> str:
    main = {name: main_flags(kind) for name, kind in KINDS.items()}
    return _MODULE.format(
        references="".join(f"{name!r}: {_references(kind)}," for name, kind in KINDS.items()),
        shared={name: shared_fields(kind) for name, kind in KINDS.items()},
        main={name: flags for name, flags in main.items() if flags},
    )


def _references(kind: Kind) -> str:
    request: type[BaseModel] = kind.analysis.request
    refs = all_refs_of(request)
    return "{" + ", ".join(f"{path!r}: {_call(ref)}" for path, ref in refs.items()) + "}"


def _call(ref: Ref) -> str:
    """Without the arguments that say nothing new."""
    usual, arguments = Ref(ref.sort), [repr(ref.sort)]
    for field in dataclass_fields(ref):
        value = getattr(ref, field.name)
        if value != getattr(usual, field.name):
            arguments.append(f"{field.name}={value!r}")
    return f"Ref({', '.join(arguments)})"


def shared_fields(kind: Kind) -> dict[str, str]:
    """By the flag's name. A kind's own flag takes the place of a shared one of its name."""
    left_out = {*kind.without_flags, *(flag.name for flag in kind.flags)}
    fields = {}
    for flag in SHARED_FLAGS:
        candidates = (flag.field, *OTHER_FIELDS.get(flag.name, ()))
        paths = [path for path in candidates if has_path(kind.analysis.request, path)]
        if paths and paths[0] not in kind.refused_fields and flag.name not in left_out:
            fields[flag.name] = paths[0]
    return fields


def main_flags(kind: Kind) -> list[Flag]:
    paths = [*shared_fields(kind).values(), *(flag.field for flag in kind.flags)]
    covered = {"portfolio_id", *(path.partition(".")[0] for path in paths)}
    refs = refs_of(kind.analysis.request)
    flags = []
    for name, field in offered_fields(kind).items():
        if name in covered or not (field.is_required() or name in kind.main_fields):
            continue
        ref = refs.get(name)
        form = _FORM_OF_A_REF[ref.sort] if ref else _form(field)
        if form:  # any other field is given by --set
            words = ref.role if ref else name
            flags.append(Flag(words.replace("_", "-"), form, _help(field), name))
    return flags


def _form(field: FieldInfo) -> FlagForm | None:
    is_column = ColumnName in (field.rebuild_annotation(), *get_args(field.annotation))
    types = frozenset(_bare(option) for option in value_types(field.annotation))
    return "column" if is_column and types == {str} else _FORM_OF_TYPES.get(types)


def _bare(annotation: Any) -> Any:
    """`list[str]` for a list of column names, and `str` for one of several words."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return type(arguments[0])
    if origin in (list, dict):
        return origin[tuple(_bare(value_types(argument)[0]) for argument in arguments)]
    return annotation


def _help(field: FieldInfo) -> str:
    return re.sub(r"\s+", " ", field.description or "").replace("`", "")
