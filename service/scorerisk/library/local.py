"""The analyses, run in this process in the way that a server runs them."""

import math
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from scorerisk.analyses.base import AnyAnalysis, Context
from scorerisk.analyses.loading import Loaded, fitted_to_of, load
from scorerisk.analyses.provenance import versions
from scorerisk.analyses.references import with_values
from scorerisk.analyses.registry import ANALYSES, KINDS
from scorerisk.checks.check import check_application
from scorerisk.checks.policy import Policy, apply_policy
from scorerisk.checks.proof import ProofOptions, prove_on_sample
from scorerisk.errors import InputError, Notice, ScoreriskError, listed, quoted
from scorerisk.formats.hashes import document_hash
from scorerisk.formats.schema import Name, Scalar, Shape
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.assembled_chunks import Encoding
from scorerisk.formats.tables.options import Limits, ReadOptions
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.tables.reader import ReadTable, read_into
from scorerisk.library.data import Data, as_file, index_of, is_path
from scorerisk.library.files import name_of, sha256_of
from scorerisk.library.in_hand import InHand, held
from scorerisk.library.keywords import Json
from scorerisk.library.kinds import Analyses
from scorerisk.library.model_sources import model_of
from scorerisk.library.models import Model
from scorerisk.library.progress import progress_bar
from scorerisk.library.refusals import validated
from scorerisk.library.results import Products
from scorerisk.library.runner import Checked
from scorerisk.library.task import FileOrigin, HeldData, JobFailedError, Task
from scorerisk.scratch import scratch_folder


class _ReadOptions(ReadOptions):
    name: Name | None = None


class _CheckRequest(Policy):
    application: dict[str, Scalar | None]
    reference: Name | None = None


class InProcess(Analyses):
    def __init__(
        self,
        *,
        max_work: float = math.inf,
        limits: Limits | None = None,
        progress: bool | None = None,
    ) -> None:
        self._max_work, self._limits, self._progress = max_work, limits or Limits(), progress

    def _read(self, source: Any, options: Json, index: Collection[str] | None) -> Data:
        overrides = validated(_ReadOptions, options)
        with as_file(source, index) as path, self._table(path, overrides) as table:
            is_lasting = is_path(source) and Path(source).expanduser() == path
            content = path.resolve() if is_lasting else path.read_bytes()
            return HeldData(
                name=overrides.name or name_of(path),
                rows=table.rows,
                columns={column.name: column.type for column in table.columns},
                warnings=table.notices,
                own_warnings=table.notices,
                detected=table.detected.model_dump(),
                index=index_of(source),
                portfolio=Portfolio.of(table),
                sha256=sha256_of(path),
                origin=FileOrigin(content, options),
            )

    def _table(self, path: Path, options: ReadOptions) -> AbstractContextManager[ReadTable]:
        return _read_here(path, options, self._limits)

    def load_model(self, source: Any, options: Json) -> Model:
        return model_of(source, options)

    def _check(self, model: Any, request: Json) -> Checked:
        model, body = self._model(model), validated(_CheckRequest, request)
        applied = apply_policy(model.spec, Policy(), Policy.model_validate(body.given()))
        ranges = getattr(model.spec, "fitted_on", {})
        verdict = check_application(applied, ranges, body.application)
        return Checked(verdict.model_dump(mode="json"), applied.policy.model_dump, model)

    def _prove(self, model: Model, sample: Data, options: Json) -> tuple[Model, list[Json]]:
        data = held(sample)
        request = validated(ProofOptions, options)
        proof, rows = prove_on_sample(model.spec, data.portfolio, request, model.proof)
        document = proof.model_dump() | {"portfolio_sha256": data.sha256}
        return replace(model, proof=document), [row.model_dump() for row in rows]

    def _run(self, task: Task) -> tuple[Json, Products]:
        analysis = _analysis(task.kind)
        request = validated(analysis.request, with_values(task.request, task.labels))
        loaded = self._load(request, task)
        checked = loaded.pinned(analysis.check(request, loaded.context))
        context = self._load(request, task).context
        context.note(loaded.context.lasting)
        provenance = loaded.hashes | {"versions": dict(versions())}
        job = {"id": None, "kind": task.kind, "request": checked, "provenance": provenance}
        with progress_bar(task.kind, self._progress, stays=False) as show:
            context.progress = show or context.progress
            try:
                with self._running():
                    result = analysis.run(analysis.request.model_validate(checked), context)
                    outputs = _Products.of(task, context, checked)
            except ScoreriskError as error:
                job |= _ending("failed", loaded.context.lasting)
                job |= {"result": None, "error": error.notice.to_json()}
                raise JobFailedError(error, job) from error
            context.progress(1)
        if KINDS[task.kind].takes_hazard:
            for hazard in outputs.models.values():  # the forecast was made with it
                provenance["model_sha256"] = document_hash(hazard.document)
        for data in outputs.prepared.values():
            provenance["prepared_sha256"] = data.sha256
        job |= _ending("succeeded", context.warnings) | {"result": result.model_dump(mode="json")}
        return job, outputs

    def _running(self) -> AbstractContextManager[None]:
        """What surrounds a job's work."""
        return nullcontext()

    def _load(self, request: Shape, task: Task) -> Loaded:
        loaded = load(request, InHand(task))
        loaded.context.max_work, loaded.context.limits = self._max_work, self._limits
        return loaded


@contextmanager
def _read_here(path: Path, options: ReadOptions, limits: Limits) -> Iterator[ReadTable]:
    with scratch_folder() as folder:
        yield read_into(folder, path, options, limits)


def _analysis(kind: str) -> AnyAnalysis:
    if kind not in ANALYSES:
        raise InputError(
            "unknown_kind",
            f"The kind is {quoted(kind)}, but must be one of {listed(ANALYSES, 30)}.",
        )
    return ANALYSES[kind]


def _ending(status: str, warnings: list[Notice]) -> Json:
    return {
        "status": status,
        "warnings": [notice.to_json() for notice in warnings],
        "finished_at": datetime.now(UTC).isoformat(),
    }


@dataclass
class _Products:
    tables: dict[str, pa.Table]
    models: dict[str, Model]
    prepared: dict[str, HeldData]
    server: None = None

    @classmethod
    def of(cls, task: Task, context: Context, request: Json) -> "_Products":
        data = task.by_label.get("data")
        fitted_to = fitted_to_of(data.sha256 if isinstance(data, HeldData) else None, request)
        models = {
            model_id: replace(Model.of(spec), fitted_to=fitted_to)
            for model_id, spec in context.models.items()
        }
        prepared = {
            portfolio_id: _prepared(task, made, context.warnings)
            for portfolio_id, made in context.prepared.items()
        }
        return cls(context.tables, models, prepared)

    def table_names(self) -> list[str]:
        return sorted(self.tables)

    def table(self, name: str) -> pa.Table:
        return self.tables[name]

    def model(self, model_id: str) -> Model:
        return self.models[model_id]

    def data(self, portfolio_id: str) -> Data:
        return self.prepared[portfolio_id]


def _prepared(task: Task, made: Assembled, warnings: list[Notice]) -> HeldData:
    encoding = Encoding(made)
    chunks = list(encoding.chunks(lambda _: None))
    source = task.by_label["data"]
    assert isinstance(source, Data)
    first = str(source.name).removesuffix(", prepared")[:190]
    return HeldData(
        name=task.request.get("name") or f"{first}, prepared",
        rows=made.rows,
        columns=dict(made.types),
        warnings=[],
        own_warnings=warnings,
        portfolio=Portfolio.from_chunks(chunks, made.names, made.special_codes),
        sha256=encoding.sha256,
        origin=task,
    )
