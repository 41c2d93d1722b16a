"""From the references in a request to the inputs of its run, on a server and in the library."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from scorerisk.analyses.base import Context, EarlierJob
from scorerisk.analyses.references import Path, Reference, references_in, refs_of, with_values
from scorerisk.checks.proof import proof_notices
from scorerisk.checks.scores import scaling_notices
from scorerisk.checks.stored import CheckedApplications
from scorerisk.errors import InputError, Notice
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.text.messages import Message

_LASTING = ("missing_marks",)
"""The warnings from reading a portfolio that every job on it repeats."""


@dataclass(frozen=True)
class NamedPortfolio:
    portfolio: Portfolio
    rows: int
    sha256: str
    warnings: list[Notice]


@dataclass(frozen=True)
class NamedModel:
    id: str
    """Never an alias."""
    spec: ModelSpec
    sha256: str
    proof: dict[str, Any] | None
    fitted_to: tuple[str, str] | None
    """The hash of the data and the column of the outcome, if they are known."""
    policy: dict[str, Any] | None = None


@dataclass(frozen=True)
class NamedJob:
    job: EarlierJob
    portfolio_ids: list[str] = field(default_factory=list)


class Source(Protocol):
    """Where the things are: in a database, or in hand."""

    def portfolio(self, reference: Reference) -> NamedPortfolio: ...

    def model(self, reference: Reference) -> NamedModel: ...

    def job(self, reference: Reference) -> NamedJob | None:
        """None for a previous job that the run must do without."""

    def latest_job_id(self, kind: str, model_id: str | None, name: str | None) -> str | None:
        """Of that model, or else of that name."""

    def checks(self, span: Any, model_id: str, spec: ModelSpec) -> CheckedApplications | None:
        """The applications that the model was asked about. None if they are not needed yet."""


@dataclass
class Loaded:
    context: Context = field(default_factory=Context)
    hashes: dict[str, str] = field(default_factory=dict)
    portfolio_ids: list[str] = field(default_factory=list)
    """Erasing any of these erases the job."""
    model_id: str | None = None
    ids: dict[Path, str] = field(default_factory=dict)
    """What each alias stood for, and which job was the latest."""

    def pinned(self, request: Shape) -> dict[str, Any]:
        """The request's JSON, made to name the same things whenever it runs."""
        return with_values(request.model_dump(mode="json"), self.ids)


def load(request: Shape, source: Source) -> Loaded:
    loaded, references = Loaded(), references_in(request)
    for reference in references:
        if reference.ref.sort == "portfolio":
            _load_portfolio(loaded, reference, source)
    for reference in references:
        if reference.ref.sort == "model":
            _load_model(loaded, reference, source)
    for reference in references + _previous_by_default(request, loaded, source):
        if reference.ref.sort == "job":
            _load_job(loaded, reference, source)
    _load_checks(loaded, getattr(request, "reference_checks", None), source)
    return loaded


def fitted_to_of(data_sha256: str | None, request: Mapping[str, Any]) -> tuple[str, str] | None:
    """For `NamedModel.fitted_to`, from the job that made the model."""
    if data_sha256 and request.get("outcome"):
        return data_sha256, request["outcome"]["column"]
    return None


def _load_portfolio(loaded: Loaded, reference: Reference, source: Source) -> None:
    context, is_repeated = loaded.context, reference.id in loaded.portfolio_ids
    if is_repeated and reference.role is None:
        return
    if not is_repeated:
        loaded.portfolio_ids.append(reference.id)
    named = source.portfolio(reference)
    context.others[reference.id] = named.portfolio
    if reference.role:
        context.portfolios_by_role[reference.role] = named.portfolio
    name = reference.role or f"portfolio_{len(loaded.portfolio_ids)}"
    if reference.role == "data":
        name = "portfolio"
        context.portfolio, context.rows = named.portfolio, named.rows
        context.lasting += [notice for notice in named.warnings if notice.code in _LASTING]
    elif reference.role == "reference":
        context.reference = named.portfolio
    loaded.hashes[f"{name}_sha256"] = named.sha256


def _load_model(loaded: Loaded, reference: Reference, source: Source) -> None:
    context, named = loaded.context, source.model(reference)
    name = reference.role or reference.field
    context.models_by_role[name] = named.spec
    loaded.ids[reference.path] = named.id
    loaded.hashes[f"{name}_sha256"] = named.sha256
    context.lasting += _model_notices(named, name)
    if named.fitted_to and named.fitted_to[0] == loaded.hashes.get("portfolio_sha256"):
        context.fitted_to[name] = named.fitted_to[1]
    if reference.role == "model":
        context.model, context.policy, loaded.model_id = named.spec, named.policy, named.id
    elif reference.role == "challenger":
        context.challenger = named.spec


def _model_notices(model: NamedModel, role: str) -> list[Notice]:
    notices = scaling_notices(model.spec.to_model())
    if role != "model":
        opening = Message("For the {role}: ", role=role)
        notices = [Notice(notice.code, opening + notice.detail) for notice in notices]
    return notices + proof_notices(model.proof, role)


def _previous_by_default(request: Shape, loaded: Loaded, source: Source) -> list[Reference]:
    for name, ref in refs_of(type(request)).items():
        if ref.role == "previous" and ref.kind and getattr(request, name) is None:
            job_id = source.latest_job_id(ref.kind, loaded.model_id, getattr(request, "name", None))
            return [Reference(ref, (name,), job_id)] if job_id else []
    return []


def _load_job(loaded: Loaded, reference: Reference, source: Source) -> None:
    named = source.job(reference)
    if named is None:
        return
    if reference.ref.kind not in (None, named.job.kind):
        detail = Message(
            "`{field}` must be a {wanted} job, but is one of the kind {kind}.",
            field=reference.field,
            wanted=reference.ref.kind,
            kind=named.job.kind,
        )
        raise InputError("wrong_job_kind", detail)
    loaded.context.jobs[reference.field] = named.job
    loaded.ids[reference.path] = reference.id
    if reference.role != "previous":  # its result is copied, so an erasure must reach the copy
        loaded.portfolio_ids = list(dict.fromkeys(loaded.portfolio_ids + named.portfolio_ids))


def _load_checks(loaded: Loaded, span: Shape | None, source: Source) -> None:
    context = loaded.context
    if span is None or context.reference is not None:
        return
    if loaded.model_id and context.model:
        context.checks = source.checks(span, loaded.model_id, context.model)
    if context.checks:
        context.reference = context.checks.table()
