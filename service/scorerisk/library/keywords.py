"""From a function's keywords to the JSON of a request."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from difflib import get_close_matches
from functools import wraps
from inspect import Parameter, signature
from typing import Any, ParamSpec, TypeVar

from scorerisk.errors import InputError, listed
from scorerisk.library.generated import REFERENCES
from scorerisk.text.messages import Message

Json = dict[str, Any]
Options = Mapping[str, Any]
"""What the request has as a JSON object."""

P = ParamSpec("P")
R = TypeVar("R")

ARGUMENTS = {
    field: ref.role
    for refs in REFERENCES.values()
    for field, ref in refs.items()
    if "." not in field
}
"""The fields that name a stored thing, and the arguments that take the thing itself."""


_TEXTS = ("default_class", "special_codes", "missing_values", "skip_lines", "sheet")


class _Default:
    def __repr__(self) -> str:
        return "default"


DEFAULT: Any = _Default()
"""A keyword that is left out of the request, so that each default is stated only there."""


def given(arguments: Json) -> Json:
    """Of a method's `locals()`."""
    return {
        name: value for name, value in arguments.items() if name != "self" and value is not DEFAULT
    }


def with_hints(function: Callable[P, R]) -> Callable[P, R]:
    """Says what an unknown keyword was meant to be, and takes a request's own names for inputs."""
    parameters = signature(function).parameters.values()
    known = [parameter.name for parameter in parameters if parameter.kind != Parameter.VAR_KEYWORD]
    known = [name for name in known if name != "self"]

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        for field, name in ARGUMENTS.items():
            if field in keywords and name in known and name not in keywords:
                keywords[name] = keywords.pop(field)
        for name in keywords.keys() - known:
            close = get_close_matches(name, known, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"It takes {listed(known, 40)}."
            raise TypeError(f"{function.__name__}() has no keyword {name!r}. {hint}")
        return function(*arguments, **keywords)

    return call


def is_from(value: object, package: str, *names: str) -> bool:
    """Whether a value is of one of a package's classes, without importing the package."""
    return any(
        kind.__module__.partition(".")[0] == package and (not names or kind.__name__ in names)
        for kind in type(value).__mro__
    )


def plain(value: Any, where: str) -> Any:
    """As JSON, also from NumPy's and pandas's values, and from the classes of requests."""
    if is_from(value, "pandas", "DataFrame") or is_from(value, "polars", "DataFrame"):
        raise InputError("invalid_request", Message("`{where}` cannot be a frame.", where=where))
    if is_from(value, "pandas", "Series") or is_from(value, "polars", "Series"):
        raise InputError(
            "invalid_request",
            Message(
                "`{where}` is a Series. Put it in the data and give its column's name, or give a "
                "list or a dict if its values are meant.",
                where=where,
            ),
        )
    if is_from(value, "numpy", "datetime64"):
        value = value.astype("datetime64[us]").item()
    elif is_from(value, "numpy", "float32", "float16"):
        value = float(str(value))  # 0.45, and not 0.44999998807907104
    elif is_from(value, "numpy", "generic"):
        value = value.item()
    elif is_from(value, "pandas", "Period"):
        value = period_value(value)
    elif is_from(value, "pydantic", "BaseModel"):
        value = value.model_dump(exclude_unset=True)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float | Decimal):
        if not math.isfinite(value):
            raise InputError(
                "invalid_request",
                Message("`{where}` is {value}, but must be finite.", where=where, value=value),
            )
        return float(value)
    if isinstance(value, date):
        is_day = isinstance(value, datetime) and not value.tzinfo and value.time() == time()
        return value.isoformat()[: 10 if is_day else None]
    if isinstance(value, Mapping):
        inside = f"{where}." if where else ""
        return {str(key): plain(member, f"{inside}{key}") for key, member in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        members = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return [plain(member, f"{where}[{at}]") for at, member in enumerate(members)]
    raise InputError(
        "invalid_request",
        Message(
            "`{where}` has the type {name}. Give a number, text, a list or a dict.",
            where=where,
            name=type(value).__name__,
        ),
    )


def period_value(period: Any) -> datetime:
    """A pandas period counts as its first day, in a column and in a keyword alike."""
    moment: datetime = period.start_time.to_pydatetime()
    return moment


def application_of(application: Any) -> Json:
    """From a dict, a row of a frame, or a frame of one row. NaN and its kin are missing."""
    if is_from(application, "pandas", "DataFrame") or is_from(application, "polars", "DataFrame"):
        if len(application) != 1:
            raise InputError(
                "invalid_request",
                Message(
                    "`application` has {count:,} rows, but a check takes one. `instability_map` "
                    "takes many.",
                    count=len(application),
                ),
            )
        application = {name: application[name].to_numpy()[0] for name in application.columns}
    if not hasattr(application, "items"):
        raise InputError(
            "invalid_request",
            Message("`application` must be a dict of values, or one row of a frame."),
        )
    return {
        str(name): None if _is_blank(value) else plain(value, f"application.{name}")
        for name, value in application.items()
    }


def _is_blank(value: Any) -> bool:
    is_scalar = isinstance(value, float | Decimal) or is_from(value, "numpy", "generic")
    return is_from(value, "pandas", "NAType", "NaTType") or (is_scalar and bool(value != value))


def texts_in(request: Any) -> set[str]:
    """Every text in a request, any of which may be a column's name."""
    if isinstance(request, dict):
        request = [*request, *request.values()]
    if isinstance(request, list):
        return {text for member in request for text in texts_in(member)}
    return {request} if isinstance(request, str) else set()


def as_query(options: Json, lists: Iterable[str] = ()) -> Json:
    """A reader's options as a query has them, where a list is one text, unless it is in `lists`."""
    query = {}
    for name, value in plain(options, "").items():
        if name in ("special_codes", "missing_values") and isinstance(value, dict):
            value = ";".join(f"{key}:{_joined(name, codes)}" for key, codes in value.items())
        if name in lists and value is not None:
            value = [str(member) for member in (value if isinstance(value, list) else [value])]
        elif isinstance(value, list) or (name in _TEXTS and isinstance(value, int | float)):
            value = _joined(name, value)
        if value is not None:
            query[name] = value
    return query


def _joined(name: str, values: Any) -> str:
    texts = [str(member) for member in (values if isinstance(values, list) else [values])]
    split = [text for text in texts if "," in text]
    if split and name != "inputs":
        raise InputError(
            "invalid_option",
            Message(
                "`{name}` cannot hold {split}, since a comma parts its values.",
                name=name,
                split=listed(split),
            ),
        )
    return ",".join(texts)
