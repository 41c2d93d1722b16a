"""The analyses, run in this process in the way that a server runs them."""

import hashlib
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from scorerisk.analyses.base import Context, EarlierJob
from scorerisk.analyses.registry import ANALYSES
from scorerisk.checks.check import check_application
from scorerisk.checks.policy import Policy, apply_policy
from scorerisk.checks.proof import ProofOptions, proof_notices, prove_on_sample
from scorerisk.checks.scores import challenger_notices, scaling_notices
from scorerisk.errors import InputError, Notice, quoted
from scorerisk.formats.schema import Name, Scalar
from scorerisk.formats.tables.chunks import encode
from scorerisk.formats.tables.options import Limits, ReadOptions
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.tables.reader import read_into
from scorerisk.jobs.submission import versions
from scorerisk.library.data import Data, as_file, index_of, is_path
from scorerisk.library.files import sha256_of
from scorerisk.library.keywords import ARGUMENTS, Json
from scorerisk.library.kinds import Analyses
from scorerisk.library.model_sources import model_of
from scorerisk.library.models import Model
from scorerisk.library.progress import progress_bar
from scorerisk.library.refusals import validated
from scorerisk.library.remote import document_hash
from scorerisk.library.results import Outputs
from scorerisk.library.runner import Checked
from scorerisk.library.task import FileOrigin, HeldData, Task
from scorerisk.scratch import scratch_folder


class _ReadOptions(ReadOptions):
    name: Name | None = None


class _CheckRequest(Policy):
    application: dict[str, Scalar | None]
    reference: Name | None = None


class InProcess(Analyses):
    def _read(self, source: Any, options: Json, index: Collection[str] | None) -> Data:
        overrides = validated(_ReadOptions, options)
        with as_file(source, index) as path, scratch_folder() as folder:
            table = read_into(folder, path, overrides, Limits())
            is_lasting = is_path(source) and Path(source).expanduser() == path
            content = path.resolve() if is_lasting else path.read_bytes()
            return HeldData(
                name=overrides.name or path.name,
                rows=table.rows,
                columns={column.name: column.type for column in table.columns},
                warnings=table.notices,
                detected=table.detected.model_dump(),
                index=index_of(source),
                portfolio=Portfolio.of(table),
                sha256=sha256_of(path),
                origin=FileOrigin(content, options),
            )

    def _model(self, source: Any) -> Model:
        return model_of(source, {})

    def _check(self, model: Any, request: Json) -> Checked:
        model, body = self._model(model), validated(_CheckRequest, request)
        applied = apply_policy(model.spec, Policy(), Policy.model_validate(body.given()))
        ranges = getattr(model.spec, "fitted_on", {})
        verdict = check_application(applied, ranges, body.application)
        return Checked(verdict.model_dump(mode="json"), applied.policy.model_dump, model)

    def _prove(self, model: Model, sample: Data, options: Json) -> tuple[Model, list[Json]]:
        held = _held(sample)
        request = validated(ProofOptions, options)
        proof, rows = prove_on_sample(model.spec, held.portfolio, request, model.proof)
        document = proof.model_dump() | {"portfolio_sha256": held.sha256}
        return replace(model, proof=document), [row.model_dump() for row in rows]

    def _run(self, task: Task) -> tuple[Json, Outputs]:
        analysis = ANALYSES[task.kind]
        if task.request.get("reference_checks"):
            raise InputError(
                "invalid_request",
                "Only a server keeps the checks that `reference_checks` reads. Use a `Client`, or "
                "give those applications as `reference`.",
            )
        if named := [f"`{name}`" for name in task.request if name.endswith("_job_id")]:
            raise InputError(
                "invalid_request", f"{named[0]} takes a result here. Only a `Client` knows ids."
            )
        labels = {name: ARGUMENTS[name] for name in task.models}
        request = validated(analysis.request, task.request | labels)
        held = {label: _held(data) for label, data in task.portfolios.items()}
        with progress_bar(task.kind, None, stays=False) as show:
            checking, context = _context(held, task), _context(held, task)
            checked = analysis.check(request, checking).model_dump(mode="json")
            context.note(checking.lasting)
            context.progress = show or context.progress
            result = analysis.run(analysis.request.model_validate(checked), context)
            outputs = _Outputs.of(task, context, checked)
            context.progress(1)
        job = {
            "id": None,
            "kind": task.kind,
            "status": "succeeded",
            "request": checked,
            "result": result.model_dump(mode="json"),
            "warnings": [asdict(notice) for notice in context.warnings],
            "provenance": _hashes(held, task) | {"versions": dict(versions())},
            "finished_at": datetime.now(UTC).isoformat(),
        }
        return job, outputs


def _held(data: Data) -> HeldData:
    if not isinstance(data, HeldData):
        raise InputError(
            "invalid_request",
            f"{quoted(data.name)} is stored on a server. Give it to that client's function, or "
            "bring it here with `to_pandas()`.",
        )
    return data


def _context(held: dict[str, HeldData], task: Task) -> Context:
    model, challenger = task.model, task.challenger
    portfolios = {label: data.portfolio for label, data in held.items()}
    main = portfolios.get("data")
    return Context(
        portfolio=main,
        model=model.spec if model else None,
        reference=portfolios.get("reference"),
        rows=main.rows if main else 0,
        others=portfolios,
        lasting=_of_models(model, challenger),
        challenger=challenger.spec if challenger else None,
        jobs={name: EarlierJob.of(each.job, each.data_name) for name, each in task.jobs.items()},
        fitted_to={
            ARGUMENTS[name]: each.fitted_to[1]
            for name, each in task.models.items()
            if each.fitted_to and main and each.fitted_to[0] == held["data"].sha256
        },
    )


def _of_models(model: Model | None, challenger: Model | None) -> list[Notice]:
    notices = []
    if model:
        notices += scaling_notices(model.spec.to_model()) + proof_notices(model.proof)
    if challenger:
        notices += challenger_notices(challenger.spec.to_model())
        notices += proof_notices(challenger.proof, "challenger")
    return notices


def _hashes(held: dict[str, HeldData], task: Task) -> dict[str, str]:
    """Under the names that a server gives them."""
    names = {"data": "portfolio", "reference": "reference"}
    return {
        f"{names.get(label, f'portfolio_{number}')}_sha256": data.sha256
        for number, (label, data) in enumerate(held.items(), 1)
    } | {
        f"{ARGUMENTS[name]}_sha256": document_hash(each.document)
        for name, each in task.models.items()
    }


@dataclass
class _Outputs:
    tables: dict[str, pa.Table]
    models: dict[str, Model]
    prepared: dict[str, Data]

    @classmethod
    def of(cls, task: Task, context: Context, request: Json) -> "_Outputs":
        prepared: dict[str, Data] = {}
        for portfolio_id, made in context.prepared.items():
            blocks = (encode(block, is_start=False) for block in made.blocks())
            chunks = [chunk.parquet for block in blocks for chunk in block]
            first = str(task.portfolios["data"].name).removesuffix(", prepared")[:190]
            prepared[portfolio_id] = HeldData(
                name=task.request.get("name") or f"{first}, prepared",
                rows=made.rows,
                columns=dict(made.types),
                warnings=[],
                portfolio=Portfolio.from_chunks(chunks, made.names, made.special_codes),
                sha256=hashlib.sha256(b"".join(chunks)).hexdigest(),
                origin=task,
            )
        models = {
            model_id: replace(
                Model.of(spec),
                fitted_to=(_held(task.portfolios["data"]).sha256, request["outcome"]["column"]),
            )
            for model_id, spec in context.models.items()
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
