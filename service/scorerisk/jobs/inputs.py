"""Loading the stored things that a request names."""

from dataclasses import dataclass, field

from sqlalchemy import Connection

from scorerisk.analyses.base import Context
from scorerisk.analyses.scoring import scaling_notices
from scorerisk.formats.schema import Shape
from scorerisk.store import models, policies, portfolios


@dataclass
class Inputs:
    context: Context = field(default_factory=Context)
    portfolio_ids: list[str] = field(default_factory=list)
    model_id: str | None = None
    hashes: dict[str, str] = field(default_factory=dict)


def load_inputs(connection: Connection, request: Shape, *, head_only: bool = False) -> Inputs:
    inputs = Inputs()
    if portfolio_id := getattr(request, "portfolio_id", None):
        record, inputs.context.portfolio = portfolios.load(
            connection, portfolio_id, head_only=head_only
        )
        inputs.context.rows = record["rows"]
        inputs.portfolio_ids.append(portfolio_id)
        inputs.hashes["portfolio_sha256"] = record["sha256"]
    if model_id := getattr(request, "model_id", None):
        record, inputs.context.model = models.load(connection, model_id)
        inputs.model_id = record["id"]
        inputs.context.lasting += scaling_notices(inputs.context.model.to_model())
        if head_only:  # a submitted request has taken in the policy that it needs
            inputs.context.policy = policies.current(connection, record["id"])
        inputs.hashes["model_sha256"] = record["sha256"]
    return inputs
