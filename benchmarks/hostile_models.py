"""How soon each hostile model file is refused under a cap of 2 GB, and how checks fare."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.support.hosting import quietly
from benchmarks.support.load import latencies
from benchmarks.support.scorecards import CARD, POLICY, random_application
from benchmarks.support.timing import heading, peak_memory, verdict
from scorerisk.store.embedded import embedded_postgres
from tests.support import heavy
from tests.support.checks import eventually
from tests.support.processes import Api, serve

CAP = 2_000_000_000


@contextmanager
def capped_group():
    """A control group of our own making, inside the one that we are in. None without the right."""
    groups = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().split())
    if "memory" in groups:
        parent, limit = f"/sys/fs/cgroup/memory{groups['memory']}", "memory.limit_in_bytes"
    else:
        parent, limit = f"/sys/fs/cgroup{groups['']}", "memory.max"
    group = Path(parent, "scorerisk-benchmark")
    try:
        group.mkdir()
        (group / limit).write_text(str(CAP))
    except OSError:
        with suppress(OSError):
            group.rmdir()
        group = None
    try:
        yield group
    finally:
        if group:
            eventually(lambda: not (group / "cgroup.procs").read_text())
            group.rmdir()


def timed_import(api, content):
    start = time.perf_counter()
    answer = api.post("/v1/models/import", content=content)
    assert answer.status_code == 413, answer.text
    return time.perf_counter() - start


def measure(api, service):
    source, model = random.Random(0), f"/v1/models/{api.register(CARD)}"
    bodies = [{"application": random_application(source)} for _ in range(100)]
    api.put(f"{model}/stability-policy", json=POLICY).raise_for_status()
    route = api.base_url.port, f"{model}/check"
    idle = np.percentile(latencies(*route, bodies * 20)[100:], 99)
    for name, content in heavy.hostile_models().items():
        seconds = []
        with (
            peak_memory(psutil.Process(service.popen.pid), with_children=True) as peak,
            ThreadPoolExecutor(1) as pool,
        ):
            refusal = pool.submit(timed_import, api, content)
            while not refusal.done():
                seconds += latencies(*route, bodies)
        busy = np.percentile(seconds, 99)
        print(f" {name}: {len(seconds):,} checks meanwhile, p99 {busy / idle:.1f}x the idle one")
        verdict("seconds to its refusal", refusal.result(), at_most=5)
        verdict("memory of all processes in GB", peak(), at_most=CAP / 1e9)


def main():
    with (
        TemporaryDirectory() as folder,
        embedded_postgres(Path(folder)) as database,
        capped_group() as group,
        quietly(serve(database, 0, rate_limit=1e6)) as service,
    ):
        if group:
            (group / "cgroup.procs").write_text(str(service.popen.pid))
        heading("Hostile model files, " + ("under a cap of 2 GB" if group else "without a cap"))
        with Api(service.url()) as api:
            measure(api, service)


if __name__ == "__main__":
    main()
