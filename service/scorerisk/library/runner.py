"""From a function's arguments to a job, wherever that runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from scorerisk.analyses.references import Path as Place
from scorerisk.analyses.references import field_of, with_values
from scorerisk.analyses.registry import KINDS
from scorerisk.errors import InputError, Notice, ScoreriskError, listed
from scorerisk.library.arguments import split_arguments
from scorerisk.library.data import Data, index_of, is_path
from scorerisk.library.files import name_of
from scorerisk.library.generated import REFERENCES
from scorerisk.library.keywords import Json, application_of, as_query, plain, texts_in
from scorerisk.library.models import Model
from scorerisk.library.results import RESULTS, Check, ComputedFrom, Prepared, Products, Result
from scorerisk.library.task import JobFailedError, Task, Thing
from scorerisk.library.wording import in_python
from scorerisk.text.messages import Message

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
    def load_model(self, source: Any, options: Json) -> Model:
        """Whatever stands for a model. `options` are the parameters of a file's import."""

    @abstractmethod
    def _run(self, task: Task) -> tuple[Json, Products]:
        """The job's JSON, once it has succeeded."""

    @abstractmethod
    def _check(self, model: Any, request: Json) -> Checked: ...

    @abstractmethod
    def _prove(self, model: Model, sample: Data, options: Json) -> tuple[Model, list[Json]]:
        """The model with its new proof, passed or failed, and the rows that differ most."""

    def load_data(self, source: Any, options: Json) -> Data:
        """A path, a frame or a stored id. `options` are the parameters of an upload."""
        return self._read(source, options, None)

    def _model(self, source: Any) -> Model:
        return self.load_model(source, {})

    def try_proof(self, model: Model, sample: Data, options: Json) -> Json:
        """The proof, passed or failed, with the rows that differ most as its `examples`."""
        proved, examples = self._prove(model, sample, options)
        assert proved.proof is not None
        return proved.proof | {"examples": examples}

    def analyse(self, kind: str, request: Json, names: Mapping[str, str] | None = None) -> Result:
        """Run any kind of job from the JSON that its route takes.

        A field for an id may hold the thing itself: a `Data`, a `Model` or a `Result`. `names` are
        for models without a name, by role, such as `{"model": "card.pmml"}`.
        """
        return self._result(Task(kind, request), names or {}, [])

    def _analyse(self, kind: str, arguments: Json) -> Result:
        """From the arguments of a kind's function, in whose words it also refuses."""
        request, sources = split_arguments(arguments, REFERENCES[kind])
        task = Task(kind, with_values(request, self._things(kind, request, sources)))
        names, unseen = {}, []
        for place, thing in task.things.items():
            if isinstance(thing, Model):
                role = task.labels[place]
                names[role] = _file_name(sources[place])
                unseen += _warnings_of_reading(kind, role, thing, sources[place])
        try:
            return self._result(task, names, unseen)
        except JobFailedError as failure:
            raise _in_keywords(failure.cause) from None
        except InputError as error:
            raise _in_keywords(error) from None

    def _things(self, kind: str, request: Json, sources: dict[Place, Any]) -> dict[Place, Any]:
        """Each source as a thing in hand. Data that is given twice is read once."""
        refs = {place: REFERENCES[kind][field_of(place)] for place in sources}
        has_model = any(ref.role == "model" for ref in refs.values())
        # A job that tries every column would take an index of ids for a variable.
        index = texts_in(request) if _may_fit(kind, has_model) else None
        things: dict[Place, Any] = {}
        read: dict[int, Data] = {}
        for place, source in sources.items():
            if refs[place].sort == "portfolio":
                if id(source) not in read:
                    read[id(source)] = self._data(source, index)
                things[place] = read[id(source)]
            elif refs[place].sort == "model":
                things[place] = self._model(source)
            elif isinstance(source, Result):
                things[place] = source
            else:
                things[place] = plain(source, refs[place].role)
        return things

    def _result(self, task: Task, names: Mapping[str, str | None], unseen: list[Notice]) -> Result:
        job, outputs = self._run(task)
        inputs = _inputs(task.by_label, names, unseen)
        return RESULTS.get(task.kind, Result)(job, inputs, outputs)

    def _read_with(self, arguments: Json) -> Data:
        source = arguments.pop("data")
        options = as_query(arguments)
        if not isinstance(source, Data | Prepared):
            data = self.load_data(source, options)
            data.warnings = [*data.warnings, *_index_notices(source)]
            return data
        if options:
            detail = Message(
                "`{option}` has no meaning for data that has been read.", option=next(iter(options))
            )
            raise InputError("invalid_option", detail)
        return self._data(source, None)

    def _data(self, source: Any, index: Collection[str] | None) -> Data:
        if isinstance(source, Prepared):
            return source.data
        if isinstance(source, Model | Result):
            what = "a model" if isinstance(source, Model) else f"the result of {source.kind}"
            raise InputError("invalid_request", f"The data comes first, but this is {what}.")
        return source if isinstance(source, Data) else self._read(source, {}, index)

    def _check_with(self, arguments: Json) -> Check:
        source = arguments.pop("model")
        application = application_of(arguments.pop("application"))
        checked = self._check(source, plain(arguments, "") | {"application": application})
        inputs = _inputs({}, {}, [])
        if checked.model:
            unseen = _warnings_of_reading("check", "model", checked.model, source)
            inputs = _inputs({"model": checked.model}, {"model": _file_name(source)}, unseen)
        return Check(checked.answer, checked.policy, inputs)


def _in_keywords(error: ScoreriskError) -> ScoreriskError:
    if isinstance(error, InputError):
        return InputError(error.code, in_python(error.detail))
    return error


def _may_fit(kind: str, has_model: bool) -> bool:
    if KINDS[kind].takes_hazard or KINDS[kind].makes == "model_within":
        return not has_model
    return KINDS[kind].makes in ("model", "models", "model_if_needed")


def _index_notices(source: Any) -> list[Notice]:
    index = index_of(source)
    if index is None:
        return []
    levels = [name for name in index.names if name is not None and name not in source.columns]
    if not levels:
        return []
    detail = Message(
        "The frame's index, {levels}, is now among the columns, so a fit without "
        "`variables` tries it too.",
        levels=listed(levels),
    )
    return [Notice("index_as_column", detail)]


def _file_name(source: Any) -> str | None:
    return name_of(source) if is_path(source) else None


def _warnings_of_reading(kind: str, role: str, model: Model, source: Any) -> list[Notice]:
    """They count only if the model was read for this job, and so they were never seen."""
    if isinstance(source, Model | Result):
        return []
    notices = model.warnings
    gives_reasons = kind == "check" or KINDS[kind].makes == "scores"
    if role != "model" or not gives_reasons:
        notices = [notice for notice in notices if notice.code not in _ABOUT_REASONS]
    if role == "model":
        return notices
    return _after(Message("For the {role}: ", role=role), notices)


def _after(opening: Message, notices: list[Notice]) -> list[Notice]:
    return [Notice(notice.code, opening + notice.detail) for notice in notices]


def _inputs(
    things: Mapping[str, Thing], names: Mapping[str, str | None], unseen: list[Notice]
) -> ComputedFrom:
    portfolios = {label: thing for label, thing in things.items() if isinstance(thing, Data)}
    main, reference = portfolios.pop("data", None), portfolios.get("reference")
    warnings = list(main.warnings) if main else []
    for label, data in portfolios.items():
        opening = Message("In `{label}` ({name}): ", label=label, name=data.name)
        warnings += _after(opening, data.warnings)
    model_names = {
        label: thing.name or names.get(label) or f"unnamed {thing.type}"
        for label, thing in things.items()
        if isinstance(thing, Model)
    }
    return ComputedFrom(
        data_name=main.name if main else None,
        model_name=model_names.get("model"),
        challenger_name=model_names.get("challenger"),
        reference_name=reference.name if reference else None,
        warnings=warnings + unseen,
        index=main.index if main else None,
        data_rows=main.rows if main else None,
        reference_rows=reference.rows if reference else None,
    )
