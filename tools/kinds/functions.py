"""The source of `library/typed.py`: each kind's Python function, and the class of its result."""

import textwrap

from scorerisk.analyses.kind import Kind
from scorerisk.analyses.references import refs_of
from scorerisk.analyses.registry import KINDS
from tools.kinds.fields import offered_fields
from tools.kinds.hints import hint_of, hint_of_a_reference

_MODULE = '''\
"""Each kind's function and result, spelt out so that editors complete and check them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

from scorerisk.library import results
from scorerisk.library.keywords import DEFAULT, Options, given, with_hints
from scorerisk.library.runner import Runner

Portfolio: TypeAlias = Any
"""A pandas or Polars frame, an Arrow table, a path, `Data`, or on a server a stored id."""
AnyModel: TypeAlias = Any
"""Whatever `scorerisk.model` takes, or on a server a stored id or alias."""
Names: TypeAlias = Sequence[str]
Numbers: TypeAlias = Sequence[float]
Bounds: TypeAlias = Mapping[str, Sequence[float | None]]
SpecialCodes: TypeAlias = Numbers | Mapping[str, Numbers]

if TYPE_CHECKING:
    import pandas as pd

{imports}
    from scorerisk.checks.check import Verdict
    from scorerisk.formats.values.notations import Notation

    Moment: TypeAlias = str | float | date | pd.Period

{classes}
    class Check(results.Check, Verdict): ...
else:
    Moment = Any
{runtime_classes}
    Check = results.Check


class KindMethods(Runner):
{methods}

if TYPE_CHECKING:  # the functions of `scorerisk`, which `functions.py` makes
    __all__ = {names!r}

    _here = cast(KindMethods, None)
{functions}
'''

_METHOD = '''
    @with_hints
    def {kind.function}(self, {parameters},) -> {kind.class_name}:
        """{docstring}"""
        {body}
'''
_BODY = "return cast({kind.class_name!r}, self._analyse({kind.name!r}, given(locals())))"
_BODY_WITH_A_MODEL_FIRST = """\
arguments = given(locals())
        if model is None:  # it needs no data, so its model may come first
            arguments |= {{"data": None, "model": data}}
        return cast({kind.class_name!r}, self._analyse({kind.name!r}, arguments))"""

_RESULT_CLASSES = {
    None: "Result",
    "model": "Fitted",
    "model_if_needed": "Fitted",
    "model_within": "Result",
    "models": "Fitted",
    "scores": "Scored",
    "portfolio": "Prepared",
}
_POSITIONAL = ("data", "model", "challenger")


def source() -> str:
    imports, classes, runtime_classes = [], [], []
    for kind in KINDS.values():
        result, base = kind.analysis.result, f"results.{_RESULT_CLASSES[kind.makes]}"
        imports.append(f"from {result.__module__} import {result.__name__}")
        classes.append(f"class {kind.class_name}({base}, {result.__name__}): ...")
        runtime_classes.append(f"{kind.class_name} = {base}")
    names = sorted(kind.function for kind in KINDS.values())
    return _MODULE.format(
        imports=_indented(sorted(imports)),
        classes=_indented(classes),
        runtime_classes=_indented(runtime_classes),
        methods="".join(method(kind) for kind in KINDS.values()),
        names=names,
        functions=_indented([f"{name} = _here.{name}" for name in names]),
    )


def _indented(lines: list[str]) -> str:
    return "\n".join(f"    {line}" for line in lines)


def method(kind: Kind) -> str:
    hints, required = _arguments(kind)
    may_have_a_model_first = "model" in required and "data" in hints and "data" not in required
    if may_have_a_model_first:
        required.remove("model")
    positional = [name for name in _POSITIONAL if name in hints]
    keywords = [name for name in hints if name not in positional]

    def parameter(name: str, default: str) -> str:
        return f"{name}: {hints[name]}" + ("" if name in required else f" = {default}")

    parameters = [parameter(name, "None") for name in positional]
    if keywords:
        parameters += ["*", *(parameter(name, "DEFAULT") for name in keywords)]
    body = _BODY_WITH_A_MODEL_FIRST if may_have_a_model_first else _BODY
    return _METHOD.format(
        kind=kind,
        parameters=", ".join(parameters),
        docstring=_docstring(kind.docstring),
        body=body.format(kind=kind),
    )


def _arguments(kind: Kind) -> tuple[dict[str, str], set[str]]:
    """The hint of each, and the required ones. A reference is named for its role."""
    refs = refs_of(kind.analysis.request)
    hints, required = {}, set()
    for name, field in offered_fields(kind).items():
        ref = refs.get(name)
        argument = ref.role if ref else name
        hints[argument] = hint_of_a_reference(ref) if ref else hint_of(field.annotation)
        if field.is_required():
            required.add(argument)
    return hints, required


def _docstring(text: str) -> str:
    """Its first paragraph stays on one line."""
    first, *others = text.replace("\\", "\\\\").split("\n\n")
    if not others:
        return first
    indent = " " * 8
    wrapped = [textwrap.indent(textwrap.fill(paragraph, 92), indent) for paragraph in others]
    return "\n\n".join([first, *wrapped]) + f"\n{indent}"
