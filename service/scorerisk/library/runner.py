"""From a function's arguments to a job, wherever that runs."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scorerisk.errors import InputError, Notice, listed
from scorerisk.library.data import Data, index_of, is_path
from scorerisk.library.keywords import ARGUMENTS, Json, application_of, as_query, plain, texts_in
from scorerisk.library.models import Model
from scorerisk.library.results import RESULTS, Check, Inputs, Outputs, Prepared, Result
from scorerisk.library.task import WITH_ANOTHER_PORTFOLIO, Task

_CHOOSE_VARIABLES = ("fit", "reject-inference", "back-test", "review")
_ID_FIELD = re.compile(f"`({'|'.join(ARGUMENTS)})`")
_ABOUT_REASONS = ("no_average_applicant", "no_reasons")


@dataclass(frozen=True)
class Checked:
    answer: Json
    policy: Callable[[], Json | None]
    """Gives the one that the answer was given under."""
    model: Model | None
    """None if a server was only told its name."""


class Runner(ABC):
    @abstractmethod
    def _read(self, source: Any, options: Json, index: Collection[str] | None) -> Data:
        """A path or a frame. `index` limits the levels of a frame's index that become columns."""

    @abstractmethod
    def _model(self, source: Any) -> Model: ...

    @abstractmethod
    def _run(self, task: Task) -> tuple[Json, Outputs]:
        """The job's JSON, once it has succeeded."""

    @abstractmethod
    def _check(self, model: Any, request: Json) -> Checked: ...

    @abstractmethod
    def _prove(self, model: Model, sample: Data, options: Json) -> tuple[Model, list[Json]]:
        """The model with its new proof, and the rows that differ most."""

    def _read_with(self, arguments: Json) -> Data:
        source = arguments.pop("data")
        options = as_query(arguments)
        if not isinstance(source, Data | Prepared):
            data = self._read(source, options, None)
            data.warnings = [*data.warnings, *_index_notices(source)]
            return data
        if options:
            detail = f"`{next(iter(options))}` has no meaning for data that has been read."
            raise InputError("invalid_option", detail)
        return self._data(source, None)

    def _data(self, source: Any, index: Collection[str] | None) -> Data:
        if isinstance(source, Prepared):
            return source.data
        if isinstance(source, Model | Result):
            what = "a model" if isinstance(source, Model) else f"the result of {source.kind}"
            raise InputError("invalid_request", f"The data comes first, but this is {what}.")
        return source if isinstance(source, Data) else self._read(source, {}, index)

    def _analyse(self, kind: str, arguments: Json) -> Result:
        sources = {name: arguments.pop(name, None) for name in ("data", "reference")}
        given_model, challenger = (arguments.pop(name, None) for name in ("model", "challenger"))
        if kind == "prepare":
            arguments["steps"] = _labelled(arguments["steps"], sources)
        jobs = _earlier_jobs(arguments) if kind == "review" else {}
        task = Task(kind, plain(arguments, ""), jobs=jobs)
        # A job that tries every column would take an index of ids for a variable.
        chooses = kind in _CHOOSE_VARIABLES or task.request.get("fit") is not None
        index = texts_in(task.request) if chooses else None
        for label, source in sources.items():
            if source is not None:
                task.portfolios[label] = self._data(source, index)
        for label, name in (("data", "portfolio_id"), ("reference", "reference_portfolio_id")):
            if label in task.portfolios:
                task.request[name] = label
        if given_model is not None:
            task.model = self._model(given_model)
        if challenger is not None:
            task.challenger = self._model(challenger)
        try:
            job, outputs = self._run(task)
        except InputError as error:
            detail = _ID_FIELD.sub(lambda found: f"`{ARGUMENTS[found[1]]}`", error.detail)
            raise InputError(error.code, detail) from None
        return RESULTS.get(kind, Result)(job, _inputs(task, given_model, challenger), outputs)

    def _check_with(self, arguments: Json) -> Check:
        given_model = arguments.pop("model")
        application = application_of(arguments.pop("application"))
        request = plain(arguments, "") | {"application": application}
        found = self._check(given_model, request)
        task = Task("check", request, model=found.model)
        return Check(found.answer, found.policy, _inputs(task, given_model))


def _earlier_jobs(arguments: Json) -> dict[str, Result]:
    """Takes the results out of `arguments`, and leaves any ids under their fields' names."""
    jobs = {}
    for field in (each for each in ARGUMENTS if each.endswith("_job_id")):
        if isinstance(given := arguments.pop(ARGUMENTS[field], None), Result):
            jobs[field] = given
        elif given is not None:
            arguments[field] = given
    return jobs


def _index_notices(source: Any) -> list[Notice]:
    index = index_of(source)
    levels = [] if index is None else [each for each in index.names if each is not None]
    if not (levels := [each for each in levels if each not in source.columns]):
        return []
    detail = (
        f"The frame's index, {listed(levels)}, is now among the columns, so a fit without "
        "`variables` tries it too."
    )
    return [Notice("index_as_column", detail)]


def _labelled(steps: Any, sources: Json) -> list[Any]:
    """The steps, with a label for each other portfolio, which is added to `sources`."""
    steps = [steps] if isinstance(steps, Mapping) else steps
    if not isinstance(steps, list | tuple):
        raise InputError("invalid_request", "`steps` must be a list of dicts.")
    labelled = []
    for number, step in enumerate(steps):
        own = dict(step) if isinstance(step, Mapping) else plain(step, f"steps[{number}]")
        if not isinstance(own, dict):
            raise InputError("invalid_request", f"`steps[{number}]` must be a dict.")
        for name in WITH_ANOTHER_PORTFOLIO:
            if not isinstance(own.get(name), Mapping):
                continue
            own[name] = options = dict(own[name])
            found = [options.pop(key) for key in ("data", "portfolio_id") if key in options]
            if len(found) != 1 or found[0] is None:
                raise InputError(
                    "invalid_request",
                    f"`steps[{number}].{name}` needs the other portfolio, once, as `data`.",
                )
            same = (label for label, source in sources.items() if source is found[0])
            options["portfolio_id"] = next(same, f"steps[{number}].{name}")
            sources[options["portfolio_id"]] = found[0]
        labelled.append(own)
    return labelled


def _name(model: Model | None, given: Any) -> str | None:
    if model is None:
        return None
    return model.name or (Path(given).name if is_path(given) else f"unnamed {model.type}")


def _inputs(task: Task, given_model: Any, given_challenger: Any = None) -> Inputs:
    """The warnings of a model count only if it was read for this job, and so were never seen."""
    warnings = []
    for label, data in task.portfolios.items():
        where = "" if label == "data" else f"In `{label}` ({data.name}): "
        warnings += [Notice(each.code, where + each.detail) for each in data.warnings]
    model, main, reference = task.model, *map(task.portfolios.get, ("data", "reference"))
    if model and not isinstance(given_model, Model | Result):
        gives_reasons = task.kind in ("score", "check")
        warnings += [
            each for each in model.warnings if gives_reasons or each.code not in _ABOUT_REASONS
        ]
    if task.challenger and not isinstance(given_challenger, Model | Result):
        warnings += [
            Notice(each.code, f"For the challenger: {each.detail}")
            for each in task.challenger.warnings
            if each.code not in _ABOUT_REASONS
        ]
    return Inputs(
        data_name=main.name if main else None,
        model_name=_name(model, given_model),
        challenger_name=_name(task.challenger, given_challenger),
        reference_name=reference.name if reference else None,
        warnings=warnings,
        index=main.index if main else None,
    )
