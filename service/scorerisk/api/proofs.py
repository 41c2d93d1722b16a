"""/v1/models/{id}/proof"""

from sqlalchemy import Connection

from scorerisk.api.routing import Acting, guarded_router
from scorerisk.api.service import Using
from scorerisk.checks.proof import DifferingRow, Proof, ProofOptions, prove_on_sample
from scorerisk.errors import Notice, TooLargeError
from scorerisk.settings import Settings
from scorerisk.store import models, portfolios

router = guarded_router("models")


class ProofRequest(ProofOptions):
    portfolio_id: str
    """A sample with the model's variables, and what the original system gave for each row."""


class ProofAnswer(Proof):
    model_id: str
    """The model that now has this as its `proof`."""
    examples: list[DifferingRow]
    """Up to ten rows that differ most. They are not stored."""


@router.post("/models/{model_id}/proof")
def prove_model(service: Using, model_id: str, body: ProofRequest, actor: Acting) -> ProofAnswer:
    """Hold a model against its original system's own PDs or scores. Read `passed` in the answer.

    The model records the outcome, whether it passed or failed, in place of any earlier one.
    """
    with service.engine.begin() as connection:
        model, spec = models.load(connection, model_id)
        _require_a_sample(connection, body.portfolio_id, service.settings)
        stored, sample = portfolios.load(connection, body.portfolio_id)
    sample.notices = [Notice(**warning) for warning in stored["warnings"]]
    proof, examples = prove_on_sample(spec, sample, body, model["proof"])
    source = {"portfolio_id": stored["id"], "portfolio_sha256": stored["sha256"]}
    document = proof.model_dump() | source
    with service.engine.begin() as connection:
        actor.create(
            connection,
            "model.proved" if proof.passed else "model.proof_failed",
            lambda: models.set_proof(connection, model["id"], document),
            rows=proof.rows,
            differing=proof.differing,
            **source,
        )
    service.watch.forget()
    return ProofAnswer(**document, model_id=model["id"], examples=examples)


def _require_a_sample(connection: Connection, portfolio_id: str, settings: Settings) -> None:
    record = portfolios.get(connection, portfolio_id)
    if record["rows"] > settings.max_batch:
        raise TooLargeError(
            "batch_too_large",
            f"A proof's sample may have {settings.max_batch:,} rows (SCORERISK_MAX_BATCH).",
        )
