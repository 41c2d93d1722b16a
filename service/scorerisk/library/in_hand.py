"""Things in hand, as the source of what a request names."""

from dataclasses import dataclass
from typing import Any, NoReturn

from scorerisk.analyses.base import EarlierJob
from scorerisk.analyses.loading import NamedJob, NamedModel, NamedPortfolio
from scorerisk.analyses.references import Reference
from scorerisk.errors import InputError, quoted
from scorerisk.formats.hashes import document_hash
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.library.data import Data
from scorerisk.library.models import Model
from scorerisk.library.results import Result
from scorerisk.library.task import HeldData, Task
from scorerisk.text.messages import Message


@dataclass(frozen=True)
class InHand:
    task: Task

    def portfolio(self, reference: Reference) -> NamedPortfolio:
        thing = self.task.things.get(reference.path)
        if not isinstance(thing, Data):
            _refuse(reference, "data")
        data = held(thing)
        return NamedPortfolio(data.portfolio, data.portfolio.rows, data.sha256, data.own_warnings)

    def model(self, reference: Reference) -> NamedModel:
        model = self.task.things.get(reference.path)
        if not isinstance(model, Model):
            _refuse(reference, "a model")
        sha256 = document_hash(model.document)
        return NamedModel(reference.id, model.spec, sha256, model.proof, model.fitted_to)

    def job(self, reference: Reference) -> NamedJob:
        result = self.task.things.get(reference.path)
        if not isinstance(result, Result):
            _refuse(reference, "a result")
        return NamedJob(EarlierJob.of(result.job, result.data_name))

    def latest_job_id(self, kind: str, model_id: str | None, name: str | None) -> None:
        """This process keeps no jobs."""

    def checks(self, span: Any, model_id: str, spec: ModelSpec) -> NoReturn:
        detail = Message(
            "Only a server keeps the checks that `reference_checks` reads. Use a `Client`, or "
            "give those applications as `reference_portfolio_id`."
        )
        raise InputError("invalid_request", detail)


def _refuse(reference: Reference, wanted: str) -> NoReturn:
    detail = Message(
        "`{field}` takes {wanted} here. Only a `Client` knows ids.",
        field=reference.field,
        wanted=wanted,
    )
    raise InputError("invalid_request", detail)


def held(data: Data) -> HeldData:
    if not isinstance(data, HeldData):
        raise InputError(
            "invalid_request",
            f"{quoted(data.name)} is stored on a server. Give it to that client's function, or "
            "bring it here with `to_pandas()`.",
        )
    return data
