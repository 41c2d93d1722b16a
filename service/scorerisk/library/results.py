"""What a job or a check gives back: its figures, warnings, tables, models and report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property, partial
from pathlib import Path
from shutil import get_terminal_size
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from scorerisk.analyses.registry import KINDS
from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.library.data import Data, notices_of
from scorerisk.library.files import FilePath, save, save_table, save_workbook
from scorerisk.library.keywords import Json
from scorerisk.library.models import Model
from scorerisk.moved import moved_names
from scorerisk.text.messages import Message

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from rich.console import Console

    from scorerisk.checks.check import Verdict
    from scorerisk.formats.schema import Shape
    from scorerisk.library.remote import Server
    from scorerisk.reports.finished import Finished
    from scorerisk.reports.parts import Section
else:
    __getattr__ = moved_names(__name__)

_REPR_FIGURES = 4
_OF_A_SERVER = ("id", "model_id", "reference")


class Products(Protocol):
    """What a job leaves beside its result."""

    @property
    def server(self) -> "Server | None": ...
    def table_names(self) -> list[str]: ...
    def table(self, name: str) -> "pa.Table": ...
    def model(self, model_id: str) -> Model: ...
    def data(self, portfolio_id: str) -> Data: ...


class Text(str):
    """Shows as it prints, where a prompt would put it in quotes on one line."""

    def __repr__(self) -> str:
        return str(self)


class Tables(Mapping[str, "pd.DataFrame"]):
    """By name, each made when it is asked for. `measures` is short for `result.measures`."""

    def __init__(self, makers: dict[str, Callable[[], "pd.DataFrame"]]) -> None:
        self._makers = makers

    def __getitem__(self, name: str) -> "pd.DataFrame":
        maker = self._makers.get(name) or self._makers.get(f"result.{name}")
        if maker:
            return maker()
        raise KeyError(Text(f"No table is called {quoted(name)}. There are {listed(self, 40)}."))

    def __contains__(self, name: object) -> bool:
        return name in self._makers or f"result.{name}" in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return f"<tables {listed(self, 40)}>"

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)


class Answer(ABC):
    """The fields of the API's answer are its attributes."""

    warnings: list[Notice]
    _fields: Json

    @property
    @abstractmethod
    def _typed(self) -> "Shape": ...

    @abstractmethod
    def _section(self) -> "Section": ...

    def to_dict(self) -> Json:
        """The figures as the API's JSON has them."""
        return deepcopy(self._fields)

    def summary(self, width: int | None = None) -> str:
        """The findings in plain words, with the main tables, as the terminal shows them."""
        from scorerisk.reports.terminal import as_text

        return Text(as_text(self._section(), width or min(get_terminal_size().columns, 100)))

    def show(self, console: "Console | None" = None) -> None:
        """Print the summary, in colour where the terminal has it."""
        from rich import get_console

        from scorerisk.reports.terminal import print_section

        print_section(self._section(), console or get_console())

    def _repr_html_(self) -> str:
        from scorerisk.reports.pages import notebook_html

        return notebook_html(self._section())

    def _described(self, what: str, figures: Mapping[str, Any]) -> str:
        shown = list(figures.items())[:_REPR_FIGURES]
        parts = [f"{name}={_short(figure)}" for name, figure in shown]
        if self.warnings:
            parts.append(counted(len(self.warnings), "warning"))
        return f"<scorerisk.{what}: {', '.join(parts)}>" if parts else f"<scorerisk.{what}>"

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._fields})

    if not TYPE_CHECKING:  # which would otherwise pass any misspelt name

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            value = self._fields.get(name)
            if isinstance(value, int | float):
                return value  # without the classes, which load the whole of the mathematics
            if hasattr(self._typed, name):
                return getattr(self._typed, name)
            known = [other for other in dir(self) if not other.startswith("_") and other != name]
            close = get_close_matches(name, known, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"It has {listed(known, 40)}."
            raise AttributeError(f"This result has no {name!r}. {hint}")


def _short(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1_000 else f"{value:.4g}"


@dataclass(frozen=True)
class ComputedFrom:
    """What a result says of the things that it was computed from."""

    data_name: str | None
    model_name: str | None
    reference_name: str | None
    warnings: list[Notice]
    index: Any
    challenger_name: str | None = None
    data_rows: int | None = None
    reference_rows: int | None = None


class Result(Answer):
    """Of a job. The fields of its kind's result are its attributes, such as `measures`."""

    ENDINGS: ClassVar[tuple[str, ...]] = (".xlsx",)
    """Those of the files that `save` writes."""

    def __init__(self, job: Json, inputs: ComputedFrom, outputs: Products) -> None:
        self.job, self._inputs, self._outputs = job, inputs, outputs
        self._fields = job["result"]
        self.kind: str = job["kind"]
        self.data_name = inputs.data_name
        self.warnings = list(dict.fromkeys([*inputs.warnings, *notices_of(job)]))

    def __repr__(self) -> str:
        figures = KINDS[self.kind].headline(self._typed) or self._fields
        shown = {name: value for name, value in figures.items() if isinstance(value, int | float)}
        return self._described(f"Result of {self.kind}", shown)

    @cached_property
    def _finished(self) -> "Finished":
        from scorerisk.reports.finished import Finished

        inputs = self._inputs
        finished = Finished.of_job(self.job, inputs.data_name, inputs.model_name)
        return replace(
            finished,
            warnings=self.warnings,
            reference_name=inputs.reference_name,
            challenger_name=inputs.challenger_name,
        )

    @property
    def _typed(self) -> "Shape":
        return self._finished.result

    def _section(self) -> "Section":
        from scorerisk.reports.sections import section_of

        section = section_of(self._finished)
        return section if self.server else replace(section, stored={})

    def ids_in_summary(self) -> list[str]:
        """Those of the stored things that the summary ends with."""
        return list(self._section().stored.values()) if self.kind in KINDS else []

    @property
    def server(self) -> "Server | None":
        """The one that ran the job and stores it. None if it ran in this process."""
        return self._outputs.server

    def reworded(self, wording: Callable[[str], str]) -> "Result":
        """The same result, with the text of each warning passed through `wording`."""
        result = type(self)(self.job, self._inputs, self._outputs)
        result.warnings = [Notice(notice.code, wording(notice.detail)) for notice in self.warnings]
        return result

    def html(self) -> str:
        """The report: one HTML page with its charts, fit to print."""
        from scorerisk.reports.pages import report_page

        return report_page(self._with_row_counts())

    def _with_row_counts(self) -> "Finished":
        inputs = self._inputs
        return replace(
            self._finished,
            data_name=_with_rows(inputs.data_name, inputs.data_rows),
            reference_name=_with_rows(inputs.reference_name, inputs.reference_rows),
        )

    def report(self, path: FilePath) -> Path:
        """Write the report: one HTML page with its charts, fit to print."""
        if Path(path).suffix.lower() not in (".html", ".htm", ""):
            raise InputError(
                "invalid_option", "A report is an .html file. For a PDF, print that from a browser."
            )
        return save(path, self.html().encode())

    def save(self, path: FilePath) -> Path:
        """Write all the tables as an .xlsx workbook, or by another ending what the job made.

        A model is saved as .json, .pmml, .sql or .csv, and rows as .csv or .parquet.
        """
        ending = Path(path).suffix.lower()
        if ending not in self.ENDINGS:
            detail = f"The result of {self.kind} is saved as a {' or '.join(self.ENDINGS)} file."
            raise InputError("invalid_option", detail)
        return self._save_tables(path) if ending == ".xlsx" else self._save_made(path)

    def _save_tables(self, path: FilePath) -> Path:
        if self.server:
            return save(path, self.server.workbook(self.job["id"]))
        full = {name: self._outputs.table(name) for name in self._outputs.table_names()}
        return save_workbook(path, full | self._flat)

    def _save_made(self, path: FilePath) -> Path:
        """For a class that has further `ENDINGS`."""
        raise NotImplementedError

    @property
    def tables(self) -> Tables:
        """As pandas frames: the job's full tables, and each list in its result."""
        makers = {name: partial(self._full, name) for name in self._outputs.table_names()}
        return Tables(makers | {name: table.to_pandas for name, table in self._flat.items()})

    @cached_property
    def _flat(self) -> "dict[str, pa.Table]":
        from scorerisk.formats.tables.flat import flat_tables, warnings_table

        flat = flat_tables(self._typed, as_stored=True)
        if self.warnings:
            flat["warnings"] = warnings_table(self.warnings)
        return flat

    def _full(self, name: str) -> "pd.DataFrame":
        frame = self._outputs.table(name).to_pandas()
        if name == "scores" and self._inputs.index is not None:
            frame.index = self._inputs.index
        return frame

    @cached_property
    def models(self) -> dict[str, Model]:
        """Those that the job made: under `model` or `challenger`, or by method for rejects."""
        holders = {"model": self._fields.get("model") or self._fields}
        holders |= self._fields.get("methods") or {}
        holders["challenger"] = {"model_id": self._fields.get("challenger_model_id")}
        return {
            name: self._outputs.model(holder["model_id"])
            for name, holder in holders.items()
            if holder and holder.get("model_id")
        }

    def only_model(self) -> Model:
        if len(self.models) == 1 and "challenger" not in self.models:
            return next(iter(self.models.values()))
        if not self.models:
            raise InputError("model_required", f"This {self.kind} job made no model.")
        detail = Message(
            "This {kind} job made {which}. Take one of {models} from its `models`.",
            kind=self.kind,
            which="several models" if len(self.models) > 1 else "only a challenger",
            models=listed(self.models),
        )
        raise InputError("model_required", detail)


def _with_rows(name: str | None, rows: int | None) -> str | None:
    return name if name is None or rows is None else f"{name} ({counted(rows, 'row')})"


class SavesModel(Result):
    ENDINGS: ClassVar[tuple[str, ...]] = (".json", ".pmml", ".sql", ".csv", ".xlsx")

    def _save_made(self, path: FilePath) -> Path:
        """The model that was analysed, or else the one that was fitted to challenge it."""
        if "model" in self.models:
            return self.models["model"].save(path)
        if self._fields.get("fit"):
            return self._outputs.model(self._fields["fit"]["model_id"]).save(path)
        raise InputError("model_required", f"The {self.kind} fitted no model to write to {path}.")


class Fitted(SavesModel):
    @property
    def model(self) -> Model:
        return self.only_model()


class FittedInSeveralWays(Fitted):
    ENDINGS = (".xlsx",)  # each of its `models` can save itself


class Scored(Result):
    ENDINGS = (".csv", ".parquet", ".xlsx")

    @property
    def scores(self) -> "pd.DataFrame":
        """Each row's PD, score and reasons, with the index of the frame that was scored."""
        return self._full("scores")

    @property
    def pd(self) -> "pd.Series":
        """Each row's probability of default, so that `loans["pd"] = result.pd` works."""
        return self.scores["pd"]

    def _save_made(self, path: FilePath) -> Path:
        return save_table(path, self._outputs.table("scores"))


class Prepared(Result):
    ENDINGS = (".csv", ".parquet")  # a workbook of its tables would hold counts, and not the rows

    @cached_property
    def data(self) -> Data:
        """The new portfolio, for any other function, or for `to_pandas()`."""
        return replace(self._outputs.data(self._fields["portfolio_id"]), warnings=self.warnings)

    def _save_made(self, path: FilePath) -> Path:
        return self.data.save(path)


_BY_WHAT_IS_MADE: dict[str, type[Result]] = {
    "model": Fitted,
    "model_if_needed": Fitted,
    "model_within": SavesModel,
    "models": FittedInSeveralWays,
    "scores": Scored,
    "portfolio": Prepared,
}
RESULTS = {name: _BY_WHAT_IS_MADE[kind.makes] for name, kind in KINDS.items() if kind.makes}
"""The class of each kind's result, where that is more than a `Result`."""


class Check(Answer):
    """Whether a nearly identical applicant would get a very different PD."""

    def __init__(
        self, answer: Json, policy: Callable[[], Json | None], inputs: ComputedFrom
    ) -> None:
        self._fields = {name: value for name, value in answer.items() if name not in _OF_A_SERVER}
        self._policy, self._model_name = policy, inputs.model_name
        self.id: str | None = answer.get("id")
        """Under which a server has stored it."""
        self.warnings = list(dict.fromkeys([*inputs.warnings, *notices_of(answer)]))

    def __repr__(self) -> str:
        names = "pd", "score", "unstable"
        return self._described("Check", {name: self._fields[name] for name in names})

    @cached_property
    def _typed(self) -> "Verdict":
        from scorerisk.checks.check import Verdict
        from scorerisk.reports.finished import as_far_as_known

        return as_far_as_known(Verdict, self._fields | {"warnings": self.warnings})

    def _section(self) -> "Section":
        from scorerisk.checks.policy import Policy
        from scorerisk.reports.finished import as_far_as_known
        from scorerisk.reports.sections import check_section

        used = self._policy()
        policy = as_far_as_known(Policy, used) if used else None
        return check_section(self._typed, policy, self._model_name)
