"""/v1/models/{id}/check, its policy, and /v1/checks"""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic_core import to_json

from scorerisk.api import checking
from scorerisk.api.checking import CheckRequest as CheckRequest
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
from scorerisk.api.service import Using, service_of
from scorerisk.checks.check import Verdict, check_application
from scorerisk.checks.policy import (
    Policy,
    apply_policy,
    policy_for,
    ranges_in,
    suggested_policy,
)
from scorerisk.errors import InputError, NotFoundError
from scorerisk.formats.schema import Name
from scorerisk.jobs.replay import differences
from scorerisk.store import (
    aliases,
    audit,
    checks,
    erasure,
    models,
    policies,
    portfolios,
    records,
    schema,
)
from scorerisk.store.records import Page, Record

router = guarded_router("checks")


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


@router.post("/models/{model_id}/check", response_model=Check, openapi_extra=needs("check"))
async def check(request: Request, model_id: str, body: CheckRequest) -> Response:
    """Would a nearly identical applicant get a very different PD? Stored before it is answered."""
    service, retry = await service_of(request), retry_of(request, await request.body())
    content = await checking.answer(service, model_id, body, request.state.caller.name, retry)
    return Response(content, media_type="application/json")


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
        page = checks.page(connection, limit, cursor, unstable, *conditions)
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
    prepared = checking.prepare(service.engine, first["model_id"], to_json(first["policy"]), b"{}")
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


@router.get("/models/{model_id}/suggested-policy", response_model_exclude_unset=True)
def suggest_policy(
    service: Using,
    model_id: str,
    portfolio_id: Annotated[str, Query(description="Applicants like those that the model scores.")],
) -> Policy:
    """Suggest radii for any model from the first rows of a portfolio. Nothing is stored.

    Look them over, and PUT them as the model's stability policy.
    """
    with service.engine.begin() as connection:
        spec = models.load(connection, model_id)[1]
        portfolio = portfolios.load(connection, portfolio_id, head_only=True)[1]
    if (found := policy_for(ranges_in(portfolio, spec))) is None:
        raise InputError("radii_required", "No numeric variable of the model varies enough there.")
    return found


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
