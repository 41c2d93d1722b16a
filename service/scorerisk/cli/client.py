"""The commands' client of the service."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from scorerisk.errors import InputError, ScoreriskError, UnavailableError
from scorerisk.settings import Settings

Json = dict[str, Any]


class Client:
    def __init__(self, http: httpx.Client) -> None:
        self._http = http

    def call(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            response = self._http.request(method, path, **options)
        except httpx.HTTPError as error:
            raise UnavailableError(
                "unreachable", f"Cannot reach {self._http.base_url}: {error}"
            ) from error
        if response.is_success:
            return response
        if response.headers.get("content-type") == "application/problem+json":
            raise ScoreriskError(response.json()["code"], response.json()["detail"])
        raise UnavailableError(
            "unexpected_answer", f"{response.url} answered {response.status_code}. Is it scorerisk?"
        )

    def post(self, path: str, body: Json) -> Json:
        return dict(self.call("POST", path, json=body).json())

    def upload(self, path: Path, **overrides: str) -> Json:
        with path.open("rb") as file:
            query = {"name": path.name[:200]} | overrides
            return dict(self.call("POST", "/v1/portfolios", content=file, params=query).json())

    def run(self, kind: str, request: Json) -> Json:
        """Submit a job and follow it to its end. An interrupt cancels it."""
        job = self.post(f"/v1/analyses/{kind}", request)
        columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
        try:
            with Progress(*columns, console=Console(stderr=True)) as bar:
                task = bar.add_task(kind, total=1)
                while job["finished_at"] is None:
                    job = self.call("GET", f"/v1/jobs/{job['id']}", params={"wait": 0.25}).json()
                    bar.update(task, completed=job["progress"])
        except KeyboardInterrupt:
            self._http.post(f"/v1/jobs/{job['id']}/cancel", timeout=5)
            raise
        return job


def require_success(job: Json) -> Json:
    if job["status"] != "succeeded":
        error = job["error"] or {"code": "cancelled", "detail": "The job was cancelled."}
        raise InputError(error["code"], error["detail"])
    return job


@contextmanager
def remote_client(url: str, key: str, *, local: bool = False) -> Iterator[Client]:
    headers = {b"Authorization": f"Bearer {key}".encode()}
    timeout = httpx.Timeout(None, connect=10)
    try:
        http = httpx.Client(base_url=url, headers=headers, timeout=timeout, trust_env=not local)
    except httpx.InvalidURL as error:
        raise InputError("invalid_url", f"--url is not valid: {error}") from error
    with http:
        yield Client(http)


@contextmanager
def local_client(settings: Settings, data_dir: Path | None) -> Iterator[Client]:
    """A service for this command alone. Without `data_dir`, its embedded database is temporary."""
    from scorerisk.cli.hosting import hosted_service

    with TemporaryDirectory(prefix="scorerisk-") as scratch:
        plain = {"tls_certificate": None, "tls_key": None, "rate_limit": 1e9}
        own = settings.model_copy(update=plain | {"data_dir": data_dir or Path(scratch)})
        with (
            hosted_service(own, "127.0.0.1", 0, 1) as hosted,
            remote_client(hosted.url, hosted.key, local=True) as client,
        ):
            yield client
