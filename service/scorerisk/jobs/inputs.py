"""The database, as the source of the things that a request names."""

from dataclasses import dataclass, field

from sqlalchemy import Connection

from scorerisk.analyses.base import FIRST_RUN, Context, EarlierJob
from scorerisk.analyses.loading import (
    Loaded,
    NamedJob,
    NamedModel,
    NamedPortfolio,
    fitted_to_of,
    load,
)
from scorerisk.analyses.references import Reference, references_in
from scorerisk.analyses.validation.request import SeenChecks
from scorerisk.checks.stored import CheckedApplications, StoredCheck, read_back
from scorerisk.errors import InputError, NotFoundError, Notice
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.store import checks, jobs, models, policies, portfolios, records, schema
from scorerisk.store.records import Record
from scorerisk.text.messages import Message


def load_to_check(connection: Connection, request: Shape) -> Loaded:
    """For a request that is being submitted. Of each portfolio it reads only the first rows."""
    return _Stored(connection, is_new=True).load(request)


def load_to_run(connection: Connection, request: Shape, first_run_id: str | None = None) -> Context:
    """For a stored request. `first_run_id` is the job that a replay repeats."""
    source = _Stored(connection, is_new=False, is_replay=first_run_id is not None)
    context = source.load(request).context
    context.note(source.warnings)
    if first_run_id:
        context.jobs[FIRST_RUN] = EarlierJob.of(jobs.get(connection, first_run_id), None)
    return context


@dataclass
class _Stored:
    connection: Connection
    is_new: bool
    """A stored request has taken in the policy and the previous job that it needs."""
    is_replay: bool = False
    warnings: list[Notice] = field(default_factory=list)

    def load(self, request: Shape) -> Loaded:
        named = references_in(request)
        ids = [reference.id for reference in named if reference.ref.sort == "portfolio"]
        portfolios.hold(self.connection, ids)
        return load(request, self)

    def portfolio(self, reference: Reference) -> NamedPortfolio:
        portfolio: Portfolio
        if reference.ref.in_parts and not self.is_new:
            record, portfolio = portfolios.load_in_parts(self.connection, reference.id)
        else:
            record, portfolio = portfolios.load(
                self.connection, reference.id, head_only=self.is_new
            )
        warnings = [Notice.from_json(warning) for warning in record["warnings"]]
        return NamedPortfolio(portfolio, record["rows"], record["sha256"], warnings)

    def model(self, reference: Reference) -> NamedModel:
        record, spec = models.load(self.connection, reference.id)
        policy = policies.current(self.connection, record["id"]) if self.is_new else None
        fitted_to = self._fitted_to(record)
        return NamedModel(record["id"], spec, record["sha256"], record["proof"], fitted_to, policy)

    def _fitted_to(self, model: Record) -> tuple[str, str] | None:
        """Known for as long as the job that fitted the model is kept."""
        if not model["job_id"]:
            return None
        try:
            fit = records.get(self.connection, schema.jobs, model["job_id"], without=["result"])
        except NotFoundError:
            return None
        return fitted_to_of(fit["provenance"].get("portfolio_sha256"), fit["request"])

    def job(self, reference: Reference) -> NamedJob | None:
        if reference.role != "previous" or self.is_new:
            return self._finished_job(reference)
        if self.is_replay:  # it goes by what its first run said of the previous job
            return None
        try:
            return self._finished_job(reference)
        except NotFoundError:
            detail = (
                "The job to compare with was removed before this one ran, so nothing is said of "
                "what has changed."
            )
            self.warnings.append(Notice("previous_job_gone", detail))
            return None

    def _finished_job(self, reference: Reference) -> NamedJob:
        job = jobs.get(self.connection, reference.id)
        if job["status"] != "succeeded":
            detail = Message(
                "`{field}` names a job that is {status}.",
                field=reference.field,
                status=job["status"],
            )
            raise InputError("no_result", detail)
        data_name = portfolios.described(self.connection, job["request"].get("portfolio_id"))
        return NamedJob(EarlierJob.of(job, data_name), job["portfolio_ids"])

    def latest_job_id(self, kind: str, model_id: str | None, name: str | None) -> str | None:
        if not self.is_new:
            return None
        latest = []
        if model_id:
            model = records.get(self.connection, schema.models, model_id, without=["spec"])
            latest = jobs.recent_of_model(self.connection, model, kind, 1)
        if name and not latest:
            latest = jobs.latest_named(self.connection, kind, name)
        return latest[0]["id"] if latest else None

    def checks(
        self, span: SeenChecks, model_id: str, spec: ModelSpec
    ) -> CheckedApplications | None:
        if self.is_new:
            return None
        rows = checks.applications(self.connection, model_id, span.since, span.until)
        if not rows:
            detail = Message("The model has no checks in the span of `reference_checks`.")
            raise InputError("no_checks", detail)
        return read_back(scoring_model(spec), [StoredCheck(*row) for row in rows])
