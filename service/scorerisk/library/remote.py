"""What a server stores and runs, as the JSON of its routes. This loads no numerical library."""

import json
import re
import ssl
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

import httpx

from scorerisk.errors import (
    ForbiddenError,
    InputError,
    NotFoundError,
    Notice,
    ScoreriskError,
    UnavailableError,
    quoted,
)
from scorerisk.formats.hashes import document_hash
from scorerisk.library.connection import Connection, Json
from scorerisk.library.files import FilePath, name_of, readable, sha256_of
from scorerisk.library.progress import progress_bar
from scorerisk.text.messages import Message

_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_ALIAS = re.compile(r"[a-z][a-z0-9._-]{0,62}")
_BLOCK_BYTES = 1 << 20
_BAR_FROM_BYTES = 1 << 23
_POLL_SECONDS, _QUIET_POLL_SECONDS = 0.25, 20


class Server(Connection):
    """`progress` turns the bars on or off. By default they show where there is a terminal."""

    def __init__(
        self,
        url: str,
        key: str,
        *,
        progress: bool | None = None,
        retry_seconds: float = 120,
        verify: bool | str | ssl.SSLContext = True,
        trust_env: bool = True,
    ) -> None:
        super().__init__(url, key, retry_seconds=retry_seconds, verify=verify, trust_env=trust_env)
        self._progress = progress

    def upload(self, file: FilePath, /, **overrides: Any) -> Json:
        """Store a portfolio, unless the same bytes are stored with the same overrides."""
        query = _given(overrides)
        with readable(file) as path:
            stored = self._stored("portfolios", sha256=sha256_of(path), options=_text(query))
            if stored:
                return stored
            return self._send("/v1/portfolios", path, {"name": name_of(path)} | query)

    def import_model(
        self, file: FilePath, /, *, tests: bytes | None = None, **options: Any
    ) -> Json:
        """Store a model file, unless it is stored with the same options.

        `tests` is a JSON list of cases. Only an import proves them, so they make a new model.
        """
        query = _given(options)
        if isinstance(query.get("special_codes"), str):
            query["special_codes"] = [query["special_codes"]]
        with readable(file) as path:
            if tests is not None:
                form = {"file": (name_of(path), path.read_bytes()), "tests": ("tests", tests)}
                return self.json_of(
                    self.call("POST", "/v1/models/import", params=query, files=form)
                )
            stored = self._stored("models", file_sha256=sha256_of(path), options=_text(query))
            if stored:
                return self.get_model(stored["id"])
            return self._send("/v1/models/import", path, query)

    def register_model(self, spec: Json) -> Json:
        """Store a spec, unless it is stored. One as the server gives it back is always found."""
        stored = self._stored("models", sha256=document_hash(spec))
        if stored:
            return self.get_model(stored["id"])
        return self.post("/v1/models", spec)

    def prove_model(self, name: str, request: Json) -> Json:
        """Hold a stored model against a sample. The answer's `passed` says how that went."""
        return self.post(f"/v1/models/{_segment(name)}/proof", request)

    def get_portfolio(self, portfolio_id: str) -> Json:
        return self.get(f"/v1/portfolios/{_segment(portfolio_id)}")

    def get_model(self, name: str) -> Json:
        """By its id or an alias."""
        return self.get(f"/v1/models/{_segment(name)}")

    def find_portfolio(self, source: FilePath, /, **overrides: Any) -> Json:
        """The stored portfolio that a file's path or an id stands for."""
        if not (isinstance(source, str) and _ID.fullmatch(source)) or Path(source).exists():
            return self.upload(source, **overrides)
        _refuse_options(overrides, "portfolio")
        return self.get_portfolio(source)

    def find_model(self, source: FilePath, /, **options: Any) -> Json:
        """The stored model that a file's path, an id or an alias stands for."""
        if not names_a_model(source):
            return self.import_model(source, **options)
        try:
            stored = self.get_model(str(source))
        except NotFoundError as error:
            detail = f"{quoted(source)} is no file, and no stored model has that id or alias."
            raise NotFoundError(error.code, detail) from error
        _refuse_options(options, "model")
        return stored

    def submit(self, kind: str, request: Json) -> Json:
        """Queue a job, without waiting for it."""
        return self.post(f"/v1/analyses/{_segment(kind)}", request)

    def wait(self, job: Json) -> Json:
        """Follow a job to its end, whatever that is. An interrupt leaves it running."""
        with progress_bar(job["kind"], self._progress) as show:
            seconds = _POLL_SECONDS if show else _QUIET_POLL_SECONDS
            timeout = httpx.Timeout(seconds + 60, connect=10)  # a connection can die in silence
            while True:
                if show:
                    show(job["progress"])
                if job["finished_at"] is not None:
                    return job
                path, query = f"/v1/jobs/{job['id']}", {"wait": seconds}
                try:
                    job = self.json_of(self.call("GET", path, params=query, timeout=timeout))
                except UnavailableError as error:
                    detail = f"{error.detail.rstrip('.')}. The job {job['id']} may still finish."
                    raise UnavailableError(error.code, detail) from error

    def run(self, kind: str, request: Json) -> Json:
        """Submit a job and follow it to its end, whatever that is. An interrupt cancels it."""
        job = self.submit(kind, request)
        try:
            return self.wait(job)
        except KeyboardInterrupt:
            with suppress(ScoreriskError):
                self.call("POST", f"/v1/jobs/{job['id']}/cancel", timeout=5, retry=False)
            raise

    def get_job(self, job_id: str) -> Json:
        return self.get(f"/v1/jobs/{_segment(job_id)}")

    def cancel(self, job_id: str) -> Json:
        return self.json_of(self.call("POST", f"/v1/jobs/{_segment(job_id)}/cancel"))

    def report(self, job_id: str) -> bytes:
        """A job's report, as HTML."""
        return self.call("GET", f"/v1/jobs/{_segment(job_id)}/report").content

    def workbook(self, job_id: str) -> bytes:
        """All of a job's tables, as an .xlsx file."""
        return self.call("GET", f"/v1/jobs/{_segment(job_id)}/tables.xlsx").content

    def dossier(self, model: str) -> bytes:
        """The reports of the latest jobs of a model, named by id or alias, as HTML."""
        return self.call("GET", f"/v1/models/{_segment(model)}/dossier").content

    def rows(self, portfolio_id: str, format: Literal["csv", "parquet"] = "csv") -> bytes:
        return self.call("GET", f"/v1/portfolios/{_segment(portfolio_id)}/rows.{format}").content

    def _stored(self, what: str, **filters: str) -> Json | None:
        """The newest. An earlier server lacks the filters, and a bad option is refused later."""
        try:
            items = self.get(f"/v1/{what}", limit=1, **filters)["items"]
        except (InputError, ForbiddenError):
            return None
        return items[0] if items else None

    def _send(self, route: str, path: Path, query: Json) -> Json:
        size = path.stat().st_size
        with progress_bar(name_of(path), size >= _BAR_FROM_BYTES and self._progress) as show:

            def blocks() -> Iterator[bytes]:
                with path.open("rb") as file:
                    while block := file.read(min(_BLOCK_BYTES, size - file.tell())):
                        yield block
                        if show:
                            show(file.tell() / size)

            headers = {"Content-Length": str(size)}
            return self.json_of(
                self.call("POST", route, body=blocks, params=query, headers=headers)
            )


def names_a_model(source: object) -> bool:
    """Whether it is an id or an alias. A file of that name comes first."""
    if not isinstance(source, str) or not (_ID.fullmatch(source) or _ALIAS.fullmatch(source)):
        return False
    return not Path(source).is_file()


def require_success(job: Json) -> Json:
    if job["status"] != "succeeded":
        error = job["error"] or {"code": "cancelled", "detail": "The job was cancelled."}
        cause = Notice.from_json(error)
        raise InputError(cause.code, cause.detail)
    return job


def _text(document: Json) -> str:
    return json.dumps(document, separators=(",", ":"))


def _segment(name: str) -> str:
    return quote(name, safe="")


def _given(options: Json) -> Json:
    return {name: value for name, value in options.items() if value is not None}


def _refuse_options(options: Json, noun: str) -> None:
    stated = list(_given(options))
    if stated:
        detail = Message(
            "`{option}` says how to read a file, but this {noun} is already stored.",
            option=stated[0],
            noun=noun,
        )
        raise InputError("invalid_option", detail)
