"""The analyses, run on a server."""

import io
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote
from weakref import WeakKeyDictionary

from scorerisk.analyses.references import Path as Place
from scorerisk.analyses.references import spelt, with_values
from scorerisk.errors import ForbiddenError, InputError, NotFoundError, quoted
from scorerisk.library.data import (
    FRAME_NAME,
    Data,
    as_file,
    index_of,
    is_path,
    notices_of,
)
from scorerisk.library.files import name_of, readable, sha256_of
from scorerisk.library.generated import REFERENCES
from scorerisk.library.keywords import Json
from scorerisk.library.kinds import Analyses
from scorerisk.library.model_sources import model_of
from scorerisk.library.models import Model
from scorerisk.library.remote import Server, names_a_model, require_success
from scorerisk.library.results import RESULTS, ComputedFrom, Products, Result
from scorerisk.library.runner import Checked
from scorerisk.library.task import FileOrigin, HeldData, JobFailedError, Task, Thing
from scorerisk.scratch import scratch_folder
from scorerisk.text.messages import Message

if TYPE_CHECKING:
    import pyarrow as pa


class Client(Server, Analyses):
    """The functions of `scorerisk`, run on the server at `url` with an API key or a bearer token.

    Data may also be a stored portfolio's id, and a model a stored id or an alias. What the server
    already has is not stored again.

    `progress` turns the bars on or off. A request that meets a dropped connection or a busy server
    is sent again for up to `retry_seconds`. `verify` may be the path of your organisation's
    certificates.
    """

    def model(self, source: Any) -> Model:
        """The stored model for an id or an alias. Anything else is stored first."""
        model = self._model(source)
        if model.url == self.url:
            return model
        stored = self.register_model(model.document)
        return Model(
            model.document, model.warnings, stored["id"], self.url, proof=stored.get("proof")
        )

    def result(self, job_id: str) -> Result:
        """Of a job that was submitted earlier, once it has finished."""
        job = require_success(self.wait(self.get_job(job_id)))
        refs = REFERENCES.get(job["kind"], {})
        ids = {refs[field].role: value for field, value in job["request"].items() if field in refs}
        data, reference = self._if_kept(ids.get("data")), self._if_kept(ids.get("reference"))
        inputs = ComputedFrom(
            data_name=data.name if data else None,
            model_name=self._model_name(ids.get("model")),
            reference_name=reference.name if reference else None,
            warnings=data.warnings if data else [],
            index=None,
            data_rows=data.rows if data else None,
            reference_rows=reference.rows if reference else None,
            challenger_name=self._model_name(ids.get("challenger")),
        )
        return RESULTS.get(job["kind"], Result)(job, inputs, _Products(self, job["id"]))

    def _model_name(self, model_id: str | None) -> str | None:
        return self.get_model(model_id)["name"] if model_id else None

    def _if_kept(self, portfolio_id: str | None) -> Data | None:
        """A finished job outlives its portfolio."""
        try:
            return StoredData.of(self, self.get_portfolio(portfolio_id)) if portfolio_id else None
        except NotFoundError:
            return None

    def _read(self, source: Any, options: Json, index: Collection[str] | None) -> Data:
        if is_path(source):
            data = StoredData.of(self, self.find_portfolio(source, **options))
            name = data.name if source == data.id else name_of(source)
        else:
            with as_file(source, index) as path:
                data, name = StoredData.of(self, self.upload(path, **options)), FRAME_NAME
        # The same bytes may have been stored under another name.
        data.name, data.index = options.get("name", name), index_of(source)
        return data

    def load_model(self, source: Any, options: Json) -> Model:
        if is_path(source):
            return _model_of(self, self.find_model(source, **options))
        return model_of(source, options)

    def _check(self, model: Any, request: Json) -> Checked:
        """A name goes as it is: that takes one request, and a key that may only check."""
        stored = None if names_a_model(model) else self.model(model)
        answer = self.post(f"/v1/models/{stored.id if stored else model}/check", request)

        def policy() -> Json | None:
            with suppress(ForbiddenError, NotFoundError):  # the key may only check, or it is erased
                return dict(self.get(f"/v1/checks/{answer['id']}")["policy"])
            return None

        return Checked(answer, policy, stored)

    def _prove(self, model: Model, sample: Data, options: Json) -> tuple[Model, list[Json]]:
        stored = self.model(model)
        request = options | {"portfolio_id": self._portfolio_id(sample)}
        proof = self.prove_model(str(stored.id), request)
        examples = proof.pop("examples")
        del proof["model_id"]
        return replace(stored, proof=proof), examples

    def _run(self, task: Task) -> tuple[Json, Products]:
        ids = {path: self._id_of(thing, path) for path, thing in task.things.items()}
        job = self.run(task.kind, with_values(task.request, ids))
        try:
            require_success(job)
        except InputError as error:
            raise JobFailedError(error, job) from None
        return job, _Products(self, job["id"])

    def _id_of(self, thing: Thing, path: Place) -> str:
        """What the server lacks is stored first."""
        if isinstance(thing, Data):
            return self._portfolio_id(thing)
        if isinstance(thing, Model):
            return str(self.model(thing).id)
        if thing.job["id"] is None:
            detail = Message("`{field}` was not run on a server. Run it there.", field=spelt(path))
            raise InputError("invalid_request", detail)
        return str(thing.job["id"])

    @cached_property
    def _prepared(self) -> "WeakKeyDictionary[Data, str]":
        return WeakKeyDictionary()

    def _portfolio_id(self, data: Data) -> str:
        """Data held here is read or prepared again there, which keeps each cell's spelling."""
        if not isinstance(data, HeldData):
            if not isinstance(data, StoredData) or data.server.url != self.url:
                raise InputError(
                    "invalid_request",
                    Message(
                        "{name} is stored on another server. Give its `to_pandas()`.",
                        name=quoted(data.name),
                    ),
                )
            return str(data.id)
        if isinstance(data.origin, FileOrigin):
            return str(self._upload_held(data, data.origin)["id"])
        if data not in self._prepared:
            self._prepared[data] = self._run(data.origin)[0]["result"]["portfolio_id"]
        return self._prepared[data]

    def _upload_held(self, data: HeldData, origin: FileOrigin) -> Json:
        if isinstance(origin.content, bytes):
            with scratch_folder() as folder:
                path = Path(folder, FRAME_NAME)
                path.write_bytes(origin.content)
                return self.upload(path, **origin.options)
        with readable(origin.content) as path:
            if sha256_of(path) != data.sha256:
                raise InputError(
                    "file_changed",
                    Message("{path} has changed since `read`. Read it again.", path=path),
                )
            return self.upload(path, **origin.options)


@dataclass(eq=False, repr=False, kw_only=True)
class StoredData(Data):
    server: Server

    @classmethod
    def of(cls, server: Server, record: Json) -> "StoredData":
        return cls(
            name=record["name"],
            rows=record["rows"],
            columns={column["name"]: column["type"] for column in record["columns"]},
            warnings=notices_of(record),
            detected=record["detected"],
            id=record["id"],
            server=server,
        )

    def to_arrow(self) -> "pa.Table":
        return _table(self.server.rows(str(self.id), "parquet"))


@dataclass(frozen=True)
class _Products:
    server: Server
    job_id: str

    def table_names(self) -> list[str]:
        """The server also lists the result's own lists and the warnings, which are made here."""
        names = (table["name"] for table in self.server.get(self._tables)["items"])
        return sorted(name for name in names if name.split(".")[0] not in ("result", "warnings"))

    def table(self, name: str) -> "pa.Table":
        return _table(self.server.call("GET", f"{self._tables}/{quote(name)}.parquet").content)

    def model(self, model_id: str) -> Model:
        return _model_of(self.server, self.server.get_model(model_id))

    def data(self, portfolio_id: str) -> Data:
        return StoredData.of(self.server, self.server.get_portfolio(portfolio_id))

    @property
    def _tables(self) -> str:
        return f"/v1/jobs/{self.job_id}/tables"


def _model_of(server: Server, record: Json) -> Model:
    proof = record.get("proof")  # an earlier server has none
    return Model(record["spec"], notices_of(record), record["id"], server.url, proof=proof)


def _table(parquet: bytes) -> "pa.Table":
    import pyarrow.parquet as pq

    return pq.read_table(io.BytesIO(parquet))
