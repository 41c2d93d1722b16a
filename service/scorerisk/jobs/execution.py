"""Running one claimed step: load the inputs, compute, and store what comes back."""

import time
from collections.abc import Callable
from itertools import count
from typing import Any
from uuid import UUID, uuid5

import structlog
from sqlalchemy import Engine

from scorerisk.analyses.base import Context, NextRound, Plan, Progress, Sharding
from scorerisk.analyses.provenance import versions
from scorerisk.analyses.registry import ANALYSES, KINDS
from scorerisk.analyses.shard_bytes import pack, unpack
from scorerisk.errors import Notice, ScoreriskError
from scorerisk.formats.hashes import document_hash
from scorerisk.formats.models.specs import document_of
from scorerisk.formats.schema import Shape
from scorerisk.formats.tables.options import Limits
from scorerisk.jobs import replay
from scorerisk.jobs.inputs import load_to_run
from scorerisk.jobs.queue import enqueue
from scorerisk.store import jobs, models, prepared, steps
from scorerisk.store.database import OUTAGES, will_pass
from scorerisk.store.records import Record
from scorerisk.store.steps import Claim
from scorerisk.text.messages import Message

log = structlog.get_logger(__name__)

_PROGRESS_SECONDS = 0.2


class _SupersededError(Exception):
    """The job was cancelled, or another worker has the step now."""


def execute(engine: Engine, claim: Claim, max_work: float, limits: Limits | None = None) -> None:
    """Raises only when the database is out of reach, which is no fault of the job's."""
    try:
        _run(engine, claim, max_work, limits or Limits())
        return
    except _SupersededError:
        return
    except OUTAGES as refusal:
        if will_pass(refusal):
            raise
        cause = str(getattr(refusal, "orig", refusal)).splitlines()[0]
        detail = Message("The database refused the job: {cause}", cause=cause)
        error = Notice("database_refused", detail)
    except ScoreriskError as failure:
        error = failure.notice
    except MemoryError:
        error = Notice(
            "out_of_memory",
            "The job ran out of memory. Give the workers more, or send a smaller job.",
        )
    except Exception:
        log.exception("job.crashed", job_id=claim.job_id)
        error = Notice(
            "internal_error",
            "The job hit a fault in scorerisk. The worker's log has it, under the job's id.",
        )
    with engine.begin() as connection:
        if steps.finish_job(connection, claim, "failed", error=error.to_json()):
            log.info("job.failed", job_id=claim.job_id, code=error.code)


def _run(engine: Engine, claim: Claim, max_work: float, limits: Limits) -> None:
    with engine.begin() as connection:
        job = jobs.get(connection, claim.job_id)
        analysis = ANALYSES[job["kind"]]
        request = analysis.request.model_validate(job["request"])
        sharding = analysis.sharding
        first_run_id = job["provenance"].get("replay", {}).get("of")
        last_step_with_inputs = job["shards"] if sharding and sharding.with_inputs else 0
        context = Context()
        if claim.number <= last_step_with_inputs:
            context = load_to_run(connection, request, first_run_id)
    context.note([Notice.from_json(warning) for warning in job["warnings"]])
    context.max_work, context.limits = max_work, limits
    context.new_id = _id_maker(first_run_id or claim.job_id)
    context.progress = _reporter(engine, claim)
    if sharding is None:
        _store(engine, claim, job, analysis.run(request, context), context)
    else:
        _run_step(engine, claim, job, sharding, request, context)


def _id_maker(job_id: str) -> Callable[[], str]:
    """A retry and a replay give what they make the same ids as the first attempt."""
    numbers = count()
    return lambda: str(uuid5(UUID(job_id), str(next(numbers))))


def _run_step(
    engine: Engine,
    claim: Claim,
    job: Record,
    sharding: Sharding[Any, Any],
    request: Shape,
    context: Context,
) -> None:
    """Step 0 plans, each of the next computes a shard, and the last one gathers."""

    def packet(number: int) -> Any:
        with engine.begin() as connection:
            packed = steps.packet(connection, claim.job_id, number)
        if packed is None:
            raise _SupersededError
        return unpack(packed, sharding.packed)

    if claim.number == 0:
        plan = sharding.plan(request, context)
        if plan.count > 1:
            _split(engine, claim, plan, context)
        else:
            _store(engine, claim, job, sharding.finish_here(request, plan, context), context)
    elif claim.number <= job["shards"]:
        shard = packet(claim.number)
        if sharding.with_inputs:
            shard = sharding.with_inputs(shard, context)
        with engine.begin() as connection:
            change = steps.packet(connection, claim.job_id, job["shards"] + 1)
        if change is not None and sharding.in_round:
            shard = sharding.in_round(shard, unpack(change, sharding.packed))
        output = sharding.compute(request, shard, context.stage(0, 0))
        _store_shard(engine, claim, job["shards"], pack(output))
    else:
        outputs = map(packet, range(1, claim.number))
        gathered = sharding.gather(request, packet(0), outputs, context)
        if isinstance(gathered, NextRound):
            _start_round(engine, claim, gathered)
        else:
            _store(engine, claim, job, gathered, context)


def _split(engine: Engine, claim: Claim, plan: Plan, context: Context) -> None:
    with engine.begin() as connection:
        if not steps.holds(connection, claim):
            return
        enqueue(connection, claim.job_id, *range(1, plan.count + 1))
        for number, shard in enumerate(plan.shards, 1):
            steps.set_input(connection, claim.job_id, number, pack(shard))
        steps.complete(connection, claim, pack(plan.overview))
        warnings = [notice.to_json() for notice in context.warnings]
        jobs.set_shards(connection, claim.job_id, plan.count, warnings)
        jobs.set_progress(connection, claim.job_id, 0.1)


def _start_round(engine: Engine, claim: Claim, more: NextRound) -> None:
    with engine.begin() as connection:
        if not steps.holds(connection, claim):
            return
        steps.start_round(connection, claim, pack(more.overview), pack(more.change))
        enqueue(connection, claim.job_id, *range(1, claim.number))


def _store_shard(engine: Engine, claim: Claim, shards: int, output: bytes) -> None:
    """Under the job's lock exactly one shard finds itself the last."""
    with engine.begin() as connection:
        if not steps.holds(connection, claim):
            return
        done = steps.complete(connection, claim, output, shards)
        jobs.set_progress(connection, claim.job_id, 0.1 + 0.85 * done / shards)
        if done == shards:
            enqueue(connection, claim.job_id, shards + 1)
            steps.reopen(connection, claim.job_id, shards + 1)


def _reporter(engine: Engine, claim: Claim) -> Progress:
    last = time.monotonic()

    def report(share: float) -> None:
        nonlocal last
        if time.monotonic() - last < _PROGRESS_SECONDS:
            return
        with engine.begin() as connection:
            if not steps.holds(connection, claim):
                raise _SupersededError
            jobs.set_progress(connection, claim.job_id, share)
        last = time.monotonic()

    return report


def _store(engine: Engine, claim: Claim, job: Record, result: Shape, context: Context) -> None:
    fields: Record = {
        "result": result.model_dump(mode="json"),
        "warnings": [notice.to_json() for notice in context.warnings],
        "provenance": job["provenance"] | {"versions": versions()},
    }
    if "replay" in job["provenance"]:
        first_run_id = job["provenance"]["replay"]["of"]
        fields["provenance"]["replay"] = replay.verdict(
            engine, first_run_id, fields["result"], context
        )
        context.models.clear()  # their ids name the first run's
        context.prepared.clear()
    with engine.begin() as connection:
        # Before the job's lock is taken, so that a cancel need not wait for the rows.
        written = {
            portfolio_id: prepared.add_chunks(connection, portfolio_id, made, context.stage(0.4, 1))
            for portfolio_id, made in context.prepared.items()
        }
        if not steps.holds(connection, claim):
            raise _SupersededError
        for portfolio_id, encoding in written.items():
            prepared.finish(connection, portfolio_id, encoding, job, fields["warnings"])
            fields["provenance"]["prepared_sha256"] = encoding.sha256
        for model_id, spec in context.models.items():
            models.add(connection, model_id, spec, claim.job_id)
            if KINDS[job["kind"]].takes_hazard:  # the forecast was made with it
                fields["model_id"] = model_id
                fields["provenance"]["model_sha256"] = document_hash(document_of(spec))
        jobs.add_tables(connection, claim.job_id, context.tables)
        jobs.finish(connection, claim.job_id, "succeeded", **fields)
    log.info("job.succeeded", job_id=claim.job_id, kind=job["kind"])
