"""What a kind of job says of itself, in the `kind.py` of its folder.

Its route, command, form, report and Python function follow from that and from its request. `--help`
reads every `Kind`, so neither this module nor a `kind.py` may import an analysis or its libraries.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from scorerisk.analyses.base import AnyAnalysis

Figures = dict[str, float | None]

FlagForm = Literal[
    "column",
    "name",
    "model",
    "file",
    "job",
    "number",
    "whole",
    "share",
    "amount",
    "period",
    "truth",
    "list",
    "numbers",
    "periods",
    "numbers by name",
    "column with values",
    "column and any values",
]
"""How a flag's value is written. `cli/flags.py` reads each."""


@dataclass(frozen=True)
class Flag:
    name: str
    """Without its dashes."""
    form: FlagForm
    help: str
    field: str = ""
    """The path of the field that it sets, such as `outcome.bad`. By default it is named alike."""

    def __post_init__(self) -> None:
        if not self.field:
            object.__setattr__(self, "field", self.name.replace("-", "_"))


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: str
    """That of its route and its command, such as `tail-risk`."""
    module: str
    """The `__name__` of its `kind.py`. Beside that, `analysis.py` has the `ANALYSIS`."""
    title: str
    """The heading of its form, and of its report unless that is written by hand."""
    question: str
    """What it answers, in one short line for `scorerisk --help`."""
    example: str
    """What follows `scorerisk NAME` on a command line."""
    requests: Mapping[str, Mapping[str, Any]]
    """Examples for the OpenAPI document, by title. The tests send each of them."""
    headline: Callable[[Any], Figures]
    """The few figures of a result that a dashboard shows. Clients come to rely on their names."""
    needs: tuple[str, ...] = ()
    """The flags that the command asks for at once. Of flags joined by `|`, one will do."""
    main_fields: tuple[str, ...] = ()
    """The form shows these beside the required and the usual ones, and each has a flag."""

    summary: str = ""
    """The route's heading. By default the title."""
    description: str = ""
    """The route's description. By default the question."""
    docstring: str = ""
    """The Python function's. By default the description."""

    needs_file: bool = True
    """Whether every request names a portfolio."""
    makes: (
        Literal["model", "model_if_needed", "model_within", "models", "scores", "portfolio"] | None
    ) = None
    """What a job leaves beside its result and its tables. `model_within` is a model that is fitted
    only when none is given, and that the result describes in its field `model`."""
    takes_hazard: bool = False
    """Whether its model is a hazard model, where the other kinds take a scoring model."""

    flags: tuple[Flag, ...] = ()
    """Flags of its own, where the field's name, type and docstring would not make a good one."""
    without_flags: tuple[str, ...] = ()
    """Shared flags that it does not take, although its request has their fields."""
    refused_fields: tuple[str, ...] = ()
    """Fields that its request inherits and refuses, so that no front end offers them."""
    has_form: bool = True
    form_starts_with: Mapping[str, str] = field(default_factory=dict)
    """Values that the form has filled in, by field."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "summary", self.summary or self.title)
        object.__setattr__(self, "description", self.description or self.question)
        object.__setattr__(self, "docstring", self.docstring or self.description)

    @property
    def folder(self) -> str:
        """The name of its folder, and of the module of its report, such as `rejects`."""
        return self.module.split(".")[-2]

    @property
    def function(self) -> str:
        """Its name in Python, such as `tail_risk`."""
        return self.name.replace("-", "_")

    @property
    def class_name(self) -> str:
        """What its classes are named after, such as `TailRisk`."""
        return self.name.title().replace("-", "")

    @property
    def analysis(self) -> "AnyAnalysis":
        """Imported on first use."""
        module = import_module(f"scorerisk.analyses.{self.folder}.analysis")
        analysis: AnyAnalysis = module.ANALYSIS
        return analysis


def names_on_demand(package: str) -> Callable[[str], Any]:
    """A `__getattr__` with which a package has the names of its `analysis.py`, on first use."""

    def get(name: str) -> Any:
        if name.isidentifier() and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        analysis = import_module(f"{package}.analysis")
        if name == "__all__" and not hasattr(analysis, name):
            return [public for public in vars(analysis) if not public.startswith("_")]
        value = getattr(analysis, name)
        setattr(import_module(package), name, value)
        return value

    return get
