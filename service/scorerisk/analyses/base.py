"""What every analysis is given, and what it gives back."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Any, Generic, TypeVar
from uuid import uuid4

import pyarrow as pa
from pydantic import Field

from scorerisk.book.context import BookContext
from scorerisk.checks.stored import CheckedApplications
from scorerisk.errors import InputError, Notice
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.options import Limits
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.text.messages import Message, joined

Id = Annotated[str, Field(min_length=1, max_length=200)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Progress = Callable[[float], None]
FIRST_RUN = "first run"

OptionsT = TypeVar("OptionsT", bound=Shape)
ResultT = TypeVar("ResultT", bound=Shape)


@dataclass(frozen=True)
class EarlierJob:
    """One that has succeeded, with its request and result as they were stored."""

    kind: str
    job_id: str | None
    request: dict[str, Any]
    result: dict[str, Any]
    warnings: list[Notice]
    finished_on: str
    data_name: str | None

    @classmethod
    def of(cls, job: Mapping[str, Any], data_name: str | None) -> "EarlierJob":
        """From a job's JSON or its stored record."""
        warnings = [Notice.from_json(warning) for warning in job["warnings"]]
        day = str(job["finished_at"])[:10]
        return cls(job["kind"], job["id"], job["request"], job["result"], warnings, day, data_name)


@dataclass
class Inputs:
    """The things that a request names. `loading.load` fills them in."""

    portfolio: Portfolio | None = None
    model: ModelSpec | None = None
    reference: Portfolio | None = None
    """The population that a validation compares with."""
    policy: dict[str, Any] | None = None
    """The model's stored stability policy."""
    rows: int = 0
    """Of the stored portfolio, of which `check` sees only the first."""
    _: KW_ONLY
    challenger: ModelSpec | None = None
    """The model that a comparison holds against `model`."""
    portfolios_by_role: dict[str, Portfolio] = field(default_factory=dict)
    """That of a field with `Ref("portfolio", "applicants")` is under `applicants`."""
    models_by_role: dict[str, ModelSpec] = field(default_factory=dict)
    """Likewise. One that is named within a part of the request is under its field's path."""
    others: dict[str, Portfolio] = field(default_factory=dict)
    """The portfolios by id, for the steps of `prepare`, which may name any number of them."""
    jobs: dict[str, EarlierJob] = field(default_factory=dict)
    """By the field that names each. In a replay, the first run is under `FIRST_RUN`."""
    fitted_to: dict[str, str] = field(default_factory=dict)
    """For each model that is known to have been fitted on `portfolio`: under its role, the column
    of its outcome."""
    checks: CheckedApplications | None = None
    """If `reference` was made of the model's stored checks."""


@dataclass
class Allowance:
    """How much a run may do, and how far it has come."""

    max_work: float = math.inf
    progress: Progress = lambda _: None
    _: KW_ONLY
    limits: Limits = field(default_factory=Limits)
    work: float = 0
    """The most steps that `limit_work` was told of."""

    def limit_work(self, steps: float, what: str) -> None:
        """A step is about 10 ns of one core: one account simulated for one period."""
        self.work = max(self.work, steps)
        if steps > self.max_work:
            detail = Message(
                "The request takes about {steps:.2g} steps, and the limit is {limit:.2g} "
                "(SCORERISK_MAX_WORK). Ask for fewer {what}.",
                steps=steps,
                limit=self.max_work,
                what=joined([what]),
            )
            raise InputError("too_much_work", detail)

    def stage(self, start: float, end: float) -> Progress:
        """Progress from 0 to 1 within a part of the run."""
        return lambda share: self.progress(start + (end - start) * share)


@dataclass
class Outputs:
    """What a run leaves beside its result."""

    new_id: Callable[[], str] = lambda: str(uuid4())
    warnings: list[Notice] = field(default_factory=list)
    lasting: list[Notice] = field(default_factory=list)
    """Warnings from `check` that a run could not repeat. Its others are dropped."""
    tables: dict[str, pa.Table] = field(default_factory=dict)
    """In full, where the result holds only a thinned or summary form."""
    models: dict[str, ModelSpec] = field(default_factory=dict)
    _: KW_ONLY
    prepared: dict[str, Assembled] = field(default_factory=dict)
    """The portfolio that `prepare` has made, under the id in its result."""

    def keep(self, spec: ModelSpec) -> str:
        """Have a model stored with the result, and return its id."""
        model_id = self.new_id()
        self.models[model_id] = spec
        return model_id


@dataclass
class Context(Outputs, Allowance, Inputs, BookContext):
    """One run. Its arguments are those of `Inputs`, then of `Allowance`, then of `Outputs`."""

    def limit_fits(self, count: int, what: str) -> None:
        self.limit_work(200 * count * self.rows, what)


@dataclass(frozen=True)
class Plan:
    overview: Any
    """What `gather` needs beside the shards' outputs."""
    count: int
    shards: Iterator[Any]


@dataclass(frozen=True)
class NextRound:
    """What `gather` gives in place of a result, to have every shard computed once more."""

    overview: Any
    change: Any
    """For `Sharding.in_round`."""


@dataclass(frozen=True)
class Sharding(Generic[OptionsT, ResultT]):
    """A run in three parts, of which the middle one can be spread over workers."""

    plan: Callable[[OptionsT, Context], Plan]
    compute: Callable[[OptionsT, Any, Progress], Any]
    gather: Callable[[OptionsT, Any, Iterable[Any], Context], ResultT | NextRound]
    """Gets the outputs in order, and a context without portfolio or model."""
    packed: tuple[type, ...]
    """The dataclasses that pass between the parts."""
    in_round: Callable[[Any, Any], Any] | None = None
    """A shard as it is in a later round."""
    with_inputs: Callable[[Any, Context], Any] | None = None
    """For shards that read the job's portfolio themselves: one with what it needs of that."""

    def finish_here(self, options: OptionsT, plan: Plan, context: Context) -> ResultT:
        overview, shards, start = plan.overview, list(plan.shards), 0.1
        if self.with_inputs:
            shards = [self.with_inputs(shard, context) for shard in shards]
        while True:
            ends = [start + (0.95 - start) * done / plan.count for done in range(plan.count + 1)]
            outputs = (
                self.compute(options, shard, context.stage(*ends[at : at + 2]))
                for at, shard in enumerate(shards)
            )
            gathered = self.gather(options, overview, outputs, context)
            if not isinstance(gathered, NextRound):
                return gathered
            assert self.in_round is not None
            overview, start = gathered.overview, 0.95
            shards = [self.in_round(shard, gathered.change) for shard in shards]

    def run_here(self, options: OptionsT, context: Context) -> ResultT:
        return self.finish_here(options, self.plan(options, context), context)


@dataclass(frozen=True)
class Analysis(Generic[OptionsT, ResultT]):
    kind: str
    summary: str
    request: type[OptionsT]
    """The options, plus the ids of the stored inputs."""
    result: type[ResultT]
    check: Callable[[OptionsT, Context], OptionsT]
    """Refuses what it can from the portfolio's first rows, and fills in defaults."""
    run: Callable[[OptionsT, Context], ResultT]
    sharding: Sharding[OptionsT, ResultT] | None = None


AnyAnalysis = Analysis[Any, Any]
