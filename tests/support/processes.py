"""Real scorerisk processes, and a client for them."""

import io
import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress

import httpx
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from tests.support.checks import eventually

KEY = "a-key-for-tests"


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if "SCORERISK" not in name}
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # or every start would compile the package
    return inherited | {f"SCORERISK_{name.upper()}": str(each) for name, each in settings.items()}


def command(*arguments):
    return [sys.executable, "-m", "scorerisk", *map(str, arguments)]


def run_command(*arguments, **settings):
    return subprocess.run(
        command(*arguments),
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=200,
    )


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Process:
    def __init__(self, *arguments, **settings):
        self._output = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.popen = subprocess.Popen(
            command(*arguments),
            env=environment(**settings),
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.terminate()
        try:
            self.popen.wait(60)
        finally:
            self.popen.kill()
            print(self.output())
            self._output.close()

    def output(self):
        return os.pread(self._output.fileno(), 1 << 26, 0).decode()

    def wait_for(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.output())
            assert match or not ended, self.output()
            return match

        return eventually(found, 120)

    def url(self):
        return self.wait_for(r"Listening on (\S+)\n")[1]

    def descendants(self):
        return psutil.Process(self.popen.pid).children(recursive=True)

    def lanes(self):
        """The processes that answer all but plain checks: for applicants, and then for the rest."""
        own = psutil.Process(self.popen.pid)
        (keeper,) = (each for each in own.children() if each.cmdline() == own.cmdline())
        return sorted(filter(is_alive, keeper.children()), key=lambda each: each.nice())

    def children(self):
        """The processes that compute."""
        with suppress(psutil.Error):
            own = psutil.Process(self.popen.pid).children()
            return [each for each in own if is_alive(each) and "jobs.child" in str(each.cmdline())]
        return []


def serve(database, workers=1, **settings):
    settings = {"database_url": database, "admin_key": KEY} | settings
    return Process("serve", "--port", 0, "--workers", workers, **settings)


def parquet(frame, **options):
    buffer = io.BytesIO()
    pq.write_table(pa.table(frame), buffer, **options)
    return buffer.getvalue()


class Api(httpx.Client):
    def __init__(self, url, key=KEY, **options):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=120, trust_env=False, **options)

    def created(self, path, status=201, **options):
        response = self.post(path, **options)
        assert response.status_code == status, response.text
        return response.json()

    def upload(self, content, **params):
        content = content if isinstance(content, bytes | str) else parquet(content)
        return self.created("/v1/portfolios", content=content, params=params)["id"]

    def register(self, spec):
        return self.created("/v1/models", json=spec)["id"]

    def submit(self, kind, **request):
        return self.created(f"/v1/analyses/{kind}", 202, json=request)["id"]

    def job(self, job_id, wait=0):
        response = self.get(f"/v1/jobs/{job_id}", params={"wait": wait})
        assert response.status_code == 200, response.text
        return response.json()

    def finished(self, job_id):
        return eventually(lambda: (job := self.job(job_id, 60))["finished_at"] and job, 600)

    def run(self, kind, **request):
        job = self.finished(self.submit(kind, **request))
        assert job["status"] == "succeeded", job["error"]
        return job


def problem(response, status, code, *fragments):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert (body["status"], body["code"]) == (status, code), body
    for fragment in fragments:
        assert fragment in body["detail"]
