"""Answering a check and storing it, with the model and its policy remembered between calls."""

from dataclasses import dataclass, replace
from functools import lru_cache

from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json
from sqlalchemy import Engine

from scorerisk.api.service import Service
from scorerisk.checks.check import Verdict, check_application, is_quick, warm_up
from scorerisk.checks.policy import Applied, Policy, apply_policy
from scorerisk.checks.proof import proof_notices
from scorerisk.errors import Notice, ScoreriskError
from scorerisk.formats.models.logit import FittedRange
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.formats.schema import Name, Scalar
from scorerisk.store import checks, models, policies, records
from scorerisk.store.database import OUTAGES
from scorerisk.store.idempotency import Retry

_REMEMBERED_BYTES = 1 << 14
_LIGHT_SPEC_BYTES = 1 << 18


class CheckRequest(Policy):
    """Any field of a policy overrides the stored one."""

    application: dict[str, Scalar | None]
    """The applicant's value of each of the model's variables. Null is a missing value."""
    reference: Name | None = None
    """Your own label, such as the application's number. You can find or erase checks by it."""


@dataclass(frozen=True)
class Prepared:
    model_id: str
    applied: Applied
    ranges: dict[str, FittedRange]
    policy_json: bytes
    is_quick: bool


@lru_cache(maxsize=64)
def spec_of(engine: Engine, model_id: str) -> ModelSpec:
    with engine.begin() as connection:
        return models.load(connection, model_id)[1]


@lru_cache(maxsize=1_024)
def _is_light(engine: Engine, model_id: str) -> bool:
    with engine.begin() as connection:
        return models.is_small_sum(connection, model_id, _LIGHT_SPEC_BYTES)


@lru_cache(maxsize=128)
def prepare(
    engine: Engine, model_id: str, stored: bytes, override: bytes, notices: tuple[Notice, ...] = ()
) -> Prepared:
    spec = spec_of(engine, model_id)
    applied = apply_policy(
        spec, Policy.model_validate_json(stored), Policy.model_validate_json(override)
    )
    applied = replace(applied, notices=[*notices, *applied.notices])
    if quick := is_quick(applied):
        warm_up(applied)
    policy = applied.policy.model_dump_json().encode()
    return Prepared(model_id, applied, getattr(spec, "fitted_on", {}), policy, quick)


async def _prepared(
    service: Service, name: str, body: CheckRequest, *, only_light: bool
) -> Prepared | None:
    override = to_json(body.given())
    is_short = len(override) <= _REMEMBERED_BYTES

    def load() -> Prepared | None:
        with service.engine.begin() as connection:
            model_id = models.resolve(connection, name)
            stored = to_json(policies.current(connection, model_id) or {})
            notices = tuple(proof_notices(models.proof_of(connection, model_id)))
        if only_light and not (
            len(stored) <= _REMEMBERED_BYTES and _is_light(service.engine, model_id)
        ):
            return None
        return (prepare if is_short else prepare.__wrapped__)(
            service.engine, model_id, stored, override, notices
        )

    if is_short:
        return await service.watch.remembered((name, override, only_light), load)
    return None if only_light else await run_in_threadpool(load)


def _answer(check_id: str, model_id: str, reference: str | None, verdict: bytes) -> bytes:
    identity = to_json({"id": check_id, "model_id": model_id, "reference": reference})
    return identity[:-1] + b"," + verdict[1:]


async def _stored(
    service: Service,
    prepared: Prepared,
    body: CheckRequest,
    verdict: Verdict,
    caller: str,
    retry: Retry | None,
) -> bytes | None:
    """The answer. None if the retry's key was taken."""
    new = checks.NewCheck(
        records.new_id(),
        prepared.model_id,
        body.reference,
        caller,
        to_json(body.application, inf_nan_mode="null"),
        prepared.policy_json,
        to_json(verdict),
    )
    is_stored = await checks.add(service.writer, new, retry)
    return _answer(new.id, new.model_id, new.reference, new.answer) if is_stored else None


def _first_answer(service: Service, retry: Retry) -> bytes | None:
    with service.engine.begin() as connection:
        first = checks.made_for(connection, retry)
    if first is None:
        return None
    return _answer(first["id"], first["model_id"], first["reference"], to_json(first["answer"]))


async def answer_if_light(
    service: Service, model: str, body: CheckRequest, caller: str, retry: Retry | None
) -> bytes | None:
    """None, with nothing stored, for a check that is slow, refused or a retry."""
    try:
        prepared = await _prepared(service, model, body, only_light=True)
        if prepared is None or not prepared.is_quick:
            return None
        verdict = check_application(prepared.applied, prepared.ranges, body.application)
    except OUTAGES:
        raise
    except ScoreriskError:
        return None
    return await _stored(service, prepared, body, verdict, caller, retry)


async def answer(
    service: Service, model: str, body: CheckRequest, caller: str, retry: Retry | None
) -> bytes:
    # Few requests are retries, so a key is looked up only once it is found taken, or on a refusal.
    try:
        prepared = await _prepared(service, model, body, only_light=False)
        assert prepared is not None
        arguments = prepared.applied, prepared.ranges, body.application
        verdict = (
            check_application(*arguments)
            if prepared.is_quick
            else await run_in_threadpool(check_application, *arguments)
        )
    except ScoreriskError:  # the alias or the policy may have changed since the first answer
        if retry and (first := await run_in_threadpool(_first_answer, service, retry)):
            return first
        raise
    while True:  # again if the first has just been erased, with its key
        if new := await _stored(service, prepared, body, verdict, caller, retry):
            return new
        assert retry is not None
        if first := await run_in_threadpool(_first_answer, service, retry):
            return first
