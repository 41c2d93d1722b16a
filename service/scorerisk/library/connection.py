"""Requests to a server, sent again where that is safe, and its refusals as errors."""

import random
import ssl
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from itertools import count
from types import TracebackType
from typing import Any, Self
from uuid import uuid4

import httpx

from scorerisk import errors
from scorerisk.errors import BusyError, InputError, Notice, ScoreriskError, UnavailableError, quoted
from scorerisk.text.messages import Message

Json = dict[str, Any]

_ERRORS: dict[int, type[ScoreriskError]] = {
    401: errors.UnauthorizedError,
    403: errors.ForbiddenError,
    404: errors.NotFoundError,
    409: errors.ConflictError,
    413: errors.TooLargeError,
    422: errors.InputError,
    503: errors.UnavailableError,
    507: errors.NoRoomError,
}
_PASSING_STATUSES = (429, 502, 503, 504)
_PASSING_FAULTS = (httpx.NetworkError, httpx.TimeoutException, httpx.RemoteProtocolError)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
_FIRST_CONTACT_SECONDS = 1.0  # a server that has never answered is most likely at another address


class Connection:
    """`url` is the server's address, and `key` an API key or a bearer token.

    A request that meets a dropped connection or a busy server is sent again for up to
    `retry_seconds`. `verify` may be the path of your organisation's certificates. Without
    `trust_env`, the environment's proxies are ignored.
    """

    def __init__(
        self,
        url: str,
        key: str,
        *,
        retry_seconds: float = 120,
        verify: bool | str | ssl.SSLContext = True,
        trust_env: bool = True,
    ) -> None:
        self.url, self._retry_seconds, self._has_answered = _address(url), retry_seconds, False
        if not isinstance(key, str) or not key.strip().isprintable() or not key.strip():
            raise InputError("invalid_key", "The key must be one line of text, and not empty.")
        self._open = partial(
            httpx.Client,
            base_url=self.url,
            headers={b"Authorization": f"Bearer {key.strip()}".encode()},
            timeout=httpx.Timeout(None, connect=10),  # the server reads a file before it answers
            verify=_certificates(verify) if isinstance(verify, str) else verify,
            trust_env=trust_env,
        )
        self._http = self._open()

    def __repr__(self) -> str:
        return f"<scorerisk.{type(self).__name__} of {httpx.URL(self.url).copy_with(userinfo=b'')}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()

    def close(self) -> None:
        """Drop the open connections. A result that fetches a table later makes a new one."""
        self._http.close()

    def call(
        self,
        method: str,
        path: str,
        *,
        body: Callable[[], Iterable[bytes]] | None = None,
        retry: bool = True,
        **options: Any,
    ) -> httpx.Response:
        """Any route, with httpx's `params`, `json`, `content` and `headers`. Raises a refusal.

        A stream can be read only once, so `body` gives a new one for each attempt.
        """
        headers = httpx.Headers(options.pop("headers", None))
        if method.upper() == "POST":  # with which the server creates nothing twice
            headers.setdefault("Idempotency-Key", str(uuid4()))
        retry = retry and isinstance(options.get("content"), bytes | str | None)
        if self._http.is_closed:
            self._http = self._open()
        waited = 0.0
        for attempt in count():
            pause = min(_FIRST_PAUSE * 2 ** min(attempt, 10), _LONGEST_PAUSE)
            pause *= random.uniform(0.5, 1)  # so that clients do not all come back at once
            patience = self._retry_seconds if retry else 0
            try:
                content: Json = {"content": body()} if body else {}
                response = self._http.request(method, path, headers=headers, **options | content)
            except httpx.HTTPError as error:
                if not self._has_answered:
                    patience = min(patience, _FIRST_CONTACT_SECONDS)
                is_timeout = isinstance(error, httpx.TimeoutException)
                waited += pause + 10 * is_timeout
                if not isinstance(error, _PASSING_FAULTS) or waited > patience:
                    detail = f"Cannot reach {self.url}: {error or type(error).__name__}"
                    raise UnavailableError("unreachable", detail) from error
            else:
                self._has_answered = True
                if response.is_success:
                    return response
                pause = max(pause, _retry_after(response))
                waited += pause
                if response.status_code not in _PASSING_STATUSES or waited > patience:
                    raise _refusal(response)
            time.sleep(pause)
        raise AssertionError

    def get(self, path: str, **query: Any) -> Json:
        return self.json_of(self.call("GET", path, params=query))

    def post(self, path: str, body: Json) -> Json:
        return self.json_of(self.call("POST", path, json=body))

    @staticmethod
    def json_of(response: httpx.Response) -> Json:
        try:
            document = response.json()
        except ValueError:
            document = None
        if not isinstance(document, dict):
            raise _unexpected(response, "with something other than JSON")
        return document


def _address(url: str) -> str:
    try:
        parsed = httpx.URL(url)
    except (httpx.InvalidURL, TypeError) as error:
        raise InputError("invalid_url", f"The URL {quoted(url)} is not valid: {error}") from error
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise InputError(
            "invalid_url", f"The URL {quoted(url)} must be like http://host:8000 or https://host."
        )
    return str(parsed).rstrip("/")


def _certificates(path: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=path)
    except OSError as error:
        raise InputError(
            "invalid_option",
            Message("`verify` is {path}, which is no file of certificates.", path=quoted(path)),
        ) from error


def _retry_after(response: httpx.Response) -> float:
    """In seconds. A proxy may give a date."""
    value = response.headers.get("retry-after", "").strip()
    if value.isdecimal():
        return int(value)
    try:
        return (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0


def _refusal(response: httpx.Response) -> ScoreriskError:
    try:
        problem = Notice.from_json(response.json())
    except (ValueError, KeyError, TypeError):
        return _unexpected(response, str(response.status_code))
    if response.status_code == 429:
        return BusyError(problem.code, problem.detail, round(_retry_after(response)))
    return _ERRORS.get(response.status_code, ScoreriskError)(problem.code, problem.detail)


def _unexpected(response: httpx.Response, how: str) -> UnavailableError:
    return UnavailableError("unexpected_answer", f"{response.url} answered {how}. Is it scorerisk?")
