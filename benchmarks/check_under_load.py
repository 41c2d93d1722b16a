"""`check` while a full-size stress job and a large upload run, and its memory over a long day."""

import random
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks import stress, upload
from benchmarks.support.hosting import running_service
from benchmarks.support.load import latencies
from benchmarks.support.scorecards import CARD, POLICY, random_application
from benchmarks.support.timing import heading, verdict
from scorerisk.book import samples
from tests.support.checks import eventually

SEND = """import sys
from tests.support.processes import Api
for _ in range(3):  # one is over too soon for a percentile
    with open(sys.argv[2], "rb") as file:
        Api(sys.argv[1]).created("/v1/portfolios", content=file, timeout=900)"""


def main():
    source = random.Random(0)
    bodies = [{"application": random_application(source)} for _ in range(500)]
    with TemporaryDirectory() as folder, running_service(rate_limit=1e6) as (api, service, _):
        model = f"/v1/models/{api.register(CARD)}"
        api.put(f"{model}/stability-policy", json=POLICY).raise_for_status()

        def checks(clients=1):
            return latencies(api.base_url.port, f"{model}/check", bodies, clients)

        upload.write(large := Path(folder, "large.csv"), 30)
        cards = {"portfolio_id": api.upload(stress.panel(50_000))}
        variables = list(samples.CARD_COEFFICIENTS)
        fitted = api.run("fit", **cards, **stress.PANEL, type="hazard", variables=variables)
        checks()
        idle = [each for _ in range(6) for each in checks()]

        job_id = api.submit(
            "stress", **cards, **stress.OPTIONS, model_id=fitted["result"]["model_id"]
        )
        eventually(lambda: api.job(job_id)["progress"] > 0.1)
        loaded = []
        with subprocess.Popen([sys.executable, "-c", SEND, service.url(), large]) as sender:
            while sender.poll() is None and not api.job(job_id)["finished_at"]:
                loaded += checks()
        assert sender.returncode == 0
        api.post(f"/v1/jobs/{job_id}/cancel")
        heading(f"Check beside a stress job and uploads of {large.stat().st_size / 1e9:.2f} GB")
        calm, busy = (np.percentile(each, 99) * 1e3 for each in (idle, loaded))
        print(f"  p99 {calm:.1f} ms idle, and {busy:.1f} ms over {len(loaded):,} checks under load")
        verdict("p99 against the idle one", busy / calm, at_most=3)

        if "--quick" not in sys.argv:
            sizes = []
            for _ in range(200):
                checks(4)
                sizes.append(psutil.Process(service.popen.pid).memory_info().rss)
            verdict("memory after 100,000 checks against 5,000", sizes[-1] / sizes[9], at_most=1.05)


if __name__ == "__main__":
    main()
