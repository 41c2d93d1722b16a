"""The Dockerfile's steps and the container's start, on a machine with no container engine.

As root on Debian, with debootstrap: `python -m tests.support.image`. A minimal Debian with its own
Python stands in for the base image. Each container is a chroot with a read-only root, an empty
/tmp, and a user id that has no name.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil

from tests.support import servers, snapshots
from tests.support.checks import eventually
from tests.support.data import ROOT
from tests.support.processes import KEY, Api

USER = 54_321
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
MOUNTS = """
    mount --bind "$0" "$0"
    mount -t proc proc "$0/proc"
    mount --rbind /dev "$0/dev"
    mount -t tmpfs tmpfs "$0/tmp"
"""
READ_ONLY = 'mount -o remount,bind,ro "$0"'


class Stage:
    def __init__(self, root, base):
        subprocess.run(["cp", "-a", base, root], check=True)
        self.root, self.folder, self.said = root, "/", {}
        self.environment = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "LANG": "C.UTF-8"}

    def command(self, arguments, user=0, **more):
        script = f"{MOUNTS}{READ_ONLY if user else ''}\n" + (
            f'exec chroot --userspec={user}:0 --groups=0 "$0" env -i -C {self.folder} "$@"'
        )
        variables = [f"{name}={value}" for name, value in (self.environment | more).items()]
        return ["unshare", "--mount", "sh", "-ec", script, self.root, *variables, *arguments]

    def path(self, name):
        return self.root / os.path.join(self.folder, name).lstrip("/")  # noqa: PTH118

    def apply(self, word, rest, earlier):
        if word == "WORKDIR":
            self.folder = rest
            self.path(".").mkdir(exist_ok=True)
        elif word == "ENV":
            rest = rest.replace("$PATH", self.environment["PATH"])
            self.environment |= dict(each.split("=", 1) for each in shlex.split(rest))
        elif word == "RUN":
            network = {"PIP_CERT": CERTIFICATES}
            subprocess.run(self.command(["sh", "-c", rest], **network), check=True)
        elif word == "COPY":
            *sources, target = rest.split()
            origin = earlier.root if sources[0].startswith("--from") else ROOT
            for source in (origin / each.lstrip("/") for each in sources if each[:2] != "--"):
                if source.is_dir():
                    ignore = shutil.ignore_patterns("__pycache__") if origin == ROOT else None
                    shutil.copytree(source, self.path(target), symlinks=True, ignore=ignore)
                else:
                    shutil.copy(source, self.path(target))
        else:
            self.said[word] = rest


def build(folder, suite):
    base, packages = folder / "base", "python3-venv,python-is-python3,ca-certificates"
    subprocess.run(
        ["debootstrap", "--variant=minbase", f"--include={packages}", suite, base],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    for name in (CERTIFICATES, "/etc/resolv.conf", "/etc/hosts"):
        shutil.copy(name, base / name.lstrip("/"))
    stages = [None]
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    for word, rest in re.findall(r"^([A-Z]+) (.*)", text, re.MULTILINE):
        if word == "FROM":
            stages.append(Stage(folder / f"stage-{len(stages)}", base))
        else:
            stages[-1].apply(word, rest, stages[-2])
    return stages[-1]


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
    assert process.returncode == 0, command


def kernels(container):
    files = Path(f"/proc/{container.pid}/root/tmp").rglob("*.nbc")
    return {each: each.stat().st_mtime_ns for each in files}


def rehearse(image, url):
    """As the compose file has it: a migration, the image's own command, and a worker."""
    entry, default = json.loads(image.said["ENTRYPOINT"]), json.loads(image.said["CMD"])
    settings = {"SCORERISK_DATABASE_URL": url, "SCORERISK_ADMIN_KEY": KEY}
    settings["SCORERISK_LOG_LEVEL"] = "warning"
    probe = image.command(json.loads(image.said["HEALTHCHECK"].partition("CMD")[2]), USER)
    quiet = {"stderr": subprocess.DEVNULL}
    assert subprocess.run(image.command(["touch", "/var/tmp/a"], USER), **quiet).returncode
    assert subprocess.run(probe, **quiet).returncode, "Something else listens on port 8000."
    subprocess.run(image.command([*entry, "migrate"], USER, **settings), check=True)
    serve = [*entry, *default, "--host", "127.0.0.1", "--workers", "0"]
    assert not list(image.root.rglob("initdb")), "The image holds a Postgres server."
    with ExitStack() as stack:
        stack.enter_context(running(image.command(serve, USER, **settings)))
        worker = stack.enter_context(
            running(image.command([*entry, "worker", "--port", "8001"], USER, **settings))
        )
        eventually(lambda: subprocess.run(probe, **quiet).returncode == 0)
        eventually(lambda: subprocess.run([*probe, "--port", "8001"], **quiet).returncode == 0)
        api = stack.enter_context(Api("http://127.0.0.1:8000"))
        assert api.upload("x,y\n" + "1.5,abc\n" * 700_000)
        compiled = []
        for turn in ("first", "second"):
            start = time.monotonic()
            for job in snapshots.populate(api)[0]:
                for part in ("report", "tables.xlsx"):
                    api.get(f"/v1/jobs/{job['id']}/{part}").raise_for_status()
            compiled.append(kernels(worker))
            seconds = time.monotonic() - start
            print(
                f"Every kind of job, {turn} process: {seconds:.0f} s, {len(compiled[-1])} kernels"
            )
            (child,) = psutil.Process(worker.pid).children()
            child.kill()
        assert compiled[0]
        assert compiled[0] == compiled[1], "A kernel was compiled again."
        httpx.get("http://127.0.0.1:8000/docs", trust_env=False).raise_for_status()


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        built = build(folder, (*sys.argv, "bookworm")[1])
        with servers.postgres() as database:
            rehearse(built, database)
    print("The image's steps and its start work.")
