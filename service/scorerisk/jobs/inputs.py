"""Loading the stored things that a request names."""

from contextlib import suppress
from dataclasses import dataclass, field

from sqlalchemy import Connection

from scorerisk.analyses.base import Context, EarlierJob
from scorerisk.analyses.prepare.request import PrepareRequest
from scorerisk.analyses.review.request import ReviewRequest
from scorerisk.analyses.validation.request import SeenChecks
from scorerisk.checks.proof import proof_notices
from scorerisk.checks.scores import challenger_notices, scaling_notices
from scorerisk.checks.stored import StoredCheck, read_back
from scorerisk.errors import InputError, NotFoundError, Notice
from scorerisk.formats.models.specs import scoring_model
from scorerisk.formats.schema import Shape
from scorerisk.store import checks, jobs, models, policies, portfolios, records, schema
from scorerisk.store.records import Record


@dataclass
class Inputs:
    context: Context = field(default_factory=Context)
    portfolio_ids: list[str] = field(default_factory=list)
    model_id: str | None = None
    hashes: dict[str, str] = field(default_factory=dict)
    challenger_model_id: str | None = None


def load_inputs(connection: Connection, request: Shape, *, head_only: bool = False) -> Inputs:
    if isinstance(request, PrepareRequest):
        return _load_sources(connection, request.source_ids(), head_only)
    inputs = Inputs()
    named = (getattr(request, name, None) for name in ("portfolio_id", "reference_portfolio_id"))
    portfolios.hold(connection, [each for each in named if each])
    if portfolio_id := getattr(request, "portfolio_id", None):
        record, inputs.context.portfolio = portfolios.load(
            connection, portfolio_id, head_only=head_only
        )
        inputs.context.rows = record["rows"]
        inputs.context.lasting += [
            Notice(**warning)
            for warning in record["warnings"]
            if warning["code"] == "missing_marks"
        ]
        inputs.portfolio_ids.append(portfolio_id)
        inputs.hashes["portfolio_sha256"] = record["sha256"]
    if model_id := getattr(request, "model_id", None):
        record, inputs.context.model = models.load(connection, model_id)
        inputs.model_id = record["id"]
        inputs.context.lasting += scaling_notices(inputs.context.model.to_model())
        inputs.context.lasting += proof_notices(record["proof"])
        if head_only:  # a submitted request has taken in the policy that it needs
            inputs.context.policy = policies.current(connection, record["id"])
        inputs.hashes["model_sha256"] = record["sha256"]
        _note_its_fit(connection, inputs, record, "model")
    if challenger_id := getattr(request, "challenger_model_id", None):
        record, inputs.context.challenger = models.load(connection, challenger_id)
        inputs.challenger_model_id = record["id"]
        inputs.context.lasting += challenger_notices(inputs.context.challenger.to_model())
        inputs.context.lasting += proof_notices(record["proof"], "challenger")
        inputs.hashes["challenger_sha256"] = record["sha256"]
        _note_its_fit(connection, inputs, record, "challenger")
    if reference_id := getattr(request, "reference_portfolio_id", None):
        record, inputs.context.reference = portfolios.load(
            connection, reference_id, head_only=head_only
        )
        inputs.portfolio_ids.append(reference_id)
        inputs.hashes["reference_sha256"] = record["sha256"]
    elif (seen := getattr(request, "reference_checks", None)) and inputs.model_id and not head_only:
        _load_checks(connection, seen, inputs.model_id, inputs.context)
    if isinstance(request, ReviewRequest):
        _load_jobs(connection, request, inputs, head_only)
    return inputs


def _load_jobs(
    connection: Connection, request: ReviewRequest, inputs: Inputs, is_new: bool
) -> None:
    """An attached result is copied, so an erasure of its portfolio must reach the review too."""
    found = {
        name: jobs.get(connection, job_id)
        for name in ("stress_job_id", "back_test_job_id", "previous_job_id")
        if (job_id := getattr(request, name))
    }
    if is_new and not request.previous_job_id:
        latest = []
        if inputs.model_id:
            model = records.get(connection, schema.models, inputs.model_id, without=["spec"])
            latest = jobs.recent_of_model(connection, model, "review", 1)
        if request.name and not latest:
            latest = jobs.latest_named(connection, "review", request.name)
        found |= {"previous_job_id": latest[0]} if latest else {}
    for name, job in found.items():
        if job["status"] != "succeeded":
            raise InputError("no_result", f"`{name}` names a job that is {job['status']}.")
        data_name = portfolios.described(connection, job["request"].get("portfolio_id"))
        inputs.context.jobs[name] = EarlierJob.of(job, data_name)
        if name != "previous_job_id":
            inputs.portfolio_ids += [
                it for it in job["portfolio_ids"] if it not in inputs.portfolio_ids
            ]


def _note_its_fit(connection: Connection, inputs: Inputs, model: Record, role: str) -> None:
    """If the model was fitted on the same bytes as the portfolio's, and that job is still kept."""
    if not model["job_id"]:
        return
    with suppress(NotFoundError):
        fit = records.get(connection, schema.jobs, model["job_id"], without=["result"])
        if fit["provenance"].get("portfolio_sha256") == inputs.hashes.get("portfolio_sha256", ""):
            inputs.context.fitted_to[role] = fit["request"]["outcome"]["column"]


def _load_sources(connection: Connection, ids: list[str], head_only: bool) -> Inputs:
    inputs = Inputs(portfolio_ids=ids)
    portfolios.hold(connection, ids)
    for number, portfolio_id in enumerate(ids, 1):
        record, inputs.context.others[portfolio_id] = (
            portfolios.load(connection, portfolio_id, head_only=True)
            if head_only
            else portfolios.load_in_parts(connection, portfolio_id)
        )
        inputs.hashes[f"portfolio_{number}_sha256" if number > 1 else "portfolio_sha256"] = record[
            "sha256"
        ]
        inputs.context.rows = inputs.context.rows or record["rows"]
    inputs.context.portfolio = inputs.context.others[ids[0]]
    return inputs


def _load_checks(connection: Connection, span: SeenChecks, model_id: str, context: Context) -> None:
    rows = checks.applications(connection, model_id, span.since, span.until)
    if not rows:
        raise InputError("no_checks", "The model has no checks in the span of `reference_checks`.")
    context.checks = read_back(scoring_model(context.model), [StoredCheck(*row) for row in rows])
    context.reference = context.checks.table()
