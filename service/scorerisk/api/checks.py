"""/v1/models/{id}/check, its policy, and /v1/checks"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json
from sqlalchemy import Engine

from scorerisk.analyses.applications.check import Verdict, check_application
from scorerisk.analyses.inputs.policy import Applied, Policy, apply_policy, suggested_policy
from scorerisk.api.routing import (
    Acting,
    Cursor,
    Filter,
    Items,
    Limit,
    Moment,
    Time,
    View,
    guarded_router,
    needs,
    retry_of,
)
from scorerisk.api.service import Service, Using, service_of
from scorerisk.errors import NotFoundError, ScoreriskError
from scorerisk.formats.models.logit import FittedRange
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.schema import Name, Scalar
from scorerisk.jobs.replay import differences
from scorerisk.store import aliases, audit, checks, erasure, models, policies, records, schema
from scorerisk.store.idempotency import Retry
from scorerisk.store.records import Page, Record

router = guarded_router("checks")

_REMEMBERED_BYTES = 1 << 14
_INLINE_DIRECTIONS = 4  # a larger neighbourhood can take long enough to hold up other requests


class CheckRequest(Policy):
    """Any field of a policy overrides the stored one."""

    application: dict[str, Scalar | None]
    """The applicant's value of each of the model's variables. Null is a missing value."""
    reference: Name | None = None
    """Your own label, such as the application's number. You can find or erase checks by it."""


class Check(Verdict):
    id: str
    """The id of the stored check."""
    model_id: str
    """The id of the model that answered, also where you gave an alias."""
    reference: str | None
    """Your own label, as you sent it."""


class StoredCheck(Check):
    application: dict[str, Any]
    """The applicant's values, as they were sent."""
    policy: Policy
    """The policy that the check used."""
    caller: str | None
    """Who asked."""
    created_at: Time
    """When it was stored."""


class Replay(View):
    same: bool
    """Whether today's answer equals the stored one."""
    differences: list[str]
    """The fields that differ. Warnings are not compared."""
    answer: Verdict
    """Today's answer."""


class Erased(View):
    count: int
    """How many checks were removed."""


class PolicyInForce(Policy):
    suggested: bool
    """True if nobody has stored radii, and these come from the fitted data."""


@dataclass(frozen=True)
class _Prepared:
    applied: Applied
    ranges: dict[str, FittedRange]
    policy_json: str


@lru_cache(maxsize=64)
def _spec(engine: Engine, model_id: str) -> ModelSpec:
    with engine.begin() as connection:
        return models.load(connection, model_id)[1]


@lru_cache(maxsize=128)
def _prepare(engine: Engine, model_id: str, stored: bytes, override: bytes) -> _Prepared:
    spec = _spec(engine, model_id)
    applied = apply_policy(
        spec, Policy.model_validate_json(stored), Policy.model_validate_json(override)
    )
    return _Prepared(applied, getattr(spec, "fitted_on", {}), applied.policy.model_dump_json())


async def _prepared(service: Service, name: str, override: bytes) -> tuple[str, _Prepared]:
    def load() -> tuple[str, _Prepared]:
        with service.engine.begin() as connection:
            model_id = models.resolve(connection, name)
            stored = to_json(policies.current(connection, model_id) or {})
        prepare = _prepare if len(override) <= _REMEMBERED_BYTES else _prepare.__wrapped__
        return model_id, prepare(service.engine, model_id, stored, override)

    if len(override) > _REMEMBERED_BYTES:
        return await run_in_threadpool(load)
    return await service.watch.remembered(("check", name, override), load)


async def _new_check(
    service: Service, model_id: str, body: CheckRequest, caller: str
) -> checks.NewCheck:
    model_id, prepared = await _prepared(service, model_id, to_json(body.given()))
    arguments = prepared.applied, prepared.ranges, body.application
    if (
        len(prepared.applied.rule.directions) <= _INLINE_DIRECTIONS
        and prepared.applied.model.is_piecewise_plain
    ):
        verdict = check_application(*arguments)
    else:
        verdict = await run_in_threadpool(check_application, *arguments)
    return checks.NewCheck(
        records.new_id(),
        model_id,
        body.reference,
        caller,
        to_json(body.application, inf_nan_mode="null").decode(),
        prepared.policy_json,
        verdict.model_dump_json(),
    )


def _answer(check_id: str, model_id: str, reference: str | None, verdict: bytes) -> Response:
    identity = to_json({"id": check_id, "model_id": model_id, "reference": reference})
    return Response(identity[:-1] + b"," + verdict[1:], media_type="application/json")


def _first_answer(service: Service, retry: Retry) -> Response | None:
    with service.engine.begin() as connection:
        first = checks.made_for(connection, retry)
    if first is None:
        return None
    return _answer(first["id"], first["model_id"], first["reference"], to_json(first["answer"]))


@router.post("/models/{model_id}/check", response_model=Check, openapi_extra=needs("check"))
async def check(request: Request, model_id: str, body: CheckRequest) -> Response:
    """Would a nearly identical applicant get a very different PD? Stored before it is answered."""
    service = await service_of(request)  # not as a dependency, each of which costs time here
    # Few requests are retries, so a key is looked up only once it is found taken, or on a refusal.
    retry = retry_of(request, await request.body())
    try:
        new = await _new_check(service, model_id, body, request.state.caller.name)
    except ScoreriskError:  # the alias or the policy may have changed since the first answer
        if retry and (first := await run_in_threadpool(_first_answer, service, retry)):
            return first
        raise
    if retry is None:
        await checks.add_quickly(service.writer, new)
    elif not await checks.add_once(service.writer, new, retry):
        if first := await run_in_threadpool(_first_answer, service, retry):
            return first
        return await check(request, model_id, body)  # the first has just been erased, with its key
    return _answer(new.id, new.model_id, new.reference, new.answer.encode())


def _check_view(record: Record) -> Record:
    shown = {name: record[name] for name in StoredCheck.model_fields if name in record}
    return shown | record["answer"]  # type: ignore[no-any-return]


@router.get("/checks", response_model=Items[StoredCheck])
def list_checks(
    service: Using,
    limit: Limit = 50,
    cursor: Cursor = None,
    model_id: Filter = None,
    reference: Filter = None,
    unstable: bool | None = None,
    since: Moment = None,
    until: Moment = None,
) -> Page:
    """List the stored checks, newest first."""
    with service.engine.begin() as connection:
        model_id = model_id and aliases.followed(connection, model_id)
        conditions = records.matching(schema.checks, model_id=model_id, reference=reference)
        conditions += records.created_in(schema.checks, since, until)
        if unstable is not None:
            conditions.append(checks.is_unstable() == unstable)
        page = records.page(connection, schema.checks, limit, cursor, *conditions)
    return Page([_check_view(record) for record in page.items], page.next)


@router.get("/checks/{check_id}", response_model=StoredCheck)
def get_check(service: Using, check_id: str) -> Record:
    """Give a stored check, with the application and the policy that it used."""
    with service.engine.begin() as connection:
        return _check_view(records.get(connection, schema.checks, check_id))


@router.post("/checks/{check_id}/replay", openapi_extra=needs("read"))
def replay_check(service: Using, check_id: str) -> Replay:
    """Answer again with the stored application, model and policy. Nothing is stored."""
    with service.engine.begin() as connection:
        first = records.get(connection, schema.checks, check_id)
    prepared = _prepare(service.engine, first["model_id"], to_json(first["policy"]), b"{}")
    answer = check_application(prepared.applied, prepared.ranges, first["application"])
    now = answer.model_dump(mode="json", exclude={"warnings"})
    found = list(differences(first["answer"] | {"warnings": None}, now, ""))
    return Replay(same=not found, differences=found, answer=answer)


@router.delete("/checks", openapi_extra=needs("admin"))
def erase_checks(service: Using, reference: Annotated[Name, Query()], actor: Acting) -> Erased:
    """Remove every check with this reference."""
    with service.engine.begin() as connection:
        return Erased(count=erasure.erase_checks(connection, actor.name, reference))


@router.put("/models/{model_id}/stability-policy")
def put_policy(service: Using, model_id: str, policy: Policy, actor: Acting) -> PolicyInForce:
    """Say which applicants count as nearly identical for this model.

    This replaces the model's policy. Earlier checks keep the one that they used.
    """
    with service.engine.begin() as connection:
        record, spec = models.load(connection, model_id)
        settled = apply_policy(spec, None, policy).policy
        given = policy.model_dump(mode="json", exclude_unset=True)
        policies.put(connection, record["id"], given)
        audit.note(connection, actor.name, "policy.set", record["id"], policy=given)
    service.watch.forget()
    return PolicyInForce(**dict(settled), suggested=policy.radii is None)


@router.get("/models/{model_id}/stability-policy")
def get_policy(service: Using, model_id: str) -> PolicyInForce:
    """Give the policy that a check of this model uses, unless the request overrides it."""
    with service.engine.begin() as connection:
        record, spec = models.load(connection, model_id)
        stored = policies.current(connection, record["id"])
    if stored is None and suggested_policy(spec) is None:
        raise NotFoundError("policy_not_found", "The model has no stability policy. PUT one here.")
    policy = Policy.model_validate(stored or {})
    return PolicyInForce(
        **dict(apply_policy(spec, None, policy).policy), suggested=policy.radii is None
    )
