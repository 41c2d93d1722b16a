"""A clean 1 GB CSV uploaded and stored, beside pandas merely reading it.

The client shares the machine with the service. The one that counts leaves the sending to the
kernel, as a client elsewhere would leave the cores free. httpx copies every byte several times.
"""

import os
import subprocess
import sys
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import csv

from benchmarks.support.hosting import running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict

BLOCK = 100_000
READ = """import sys, time, pandas
start = time.perf_counter()
pandas.read_csv(sys.argv[1])
print(time.perf_counter() - start)"""


def loans(random, first):
    def pick(*levels):
        return pa.array(levels).take(random.integers(len(levels), size=BLOCK))

    columns = {"account": np.arange(first, first + BLOCK)}
    columns |= {f"amount_{at}": random.lognormal(8, 1, BLOCK).round(2) for at in range(5)}
    columns |= {f"ratio_{at}": random.random(BLOCK).round(4) for at in range(4)}
    columns |= {f"count_{at}": random.integers(0, 80, BLOCK) for at in range(5)}
    columns |= {f"kind_{at}": pick("own", "rent", "family", "other") for at in range(4)}
    columns["default"] = (random.random(BLOCK) < 0.05).astype(int)
    return pa.table(columns)


def write(path, blocks):
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        for block in range(blocks):
            options = csv.WriteOptions(include_header=block == 0, quoting_style="none")
            csv.write_csv(loans(random, 1 + block * BLOCK), file, options)


def send(api, path):
    headers = {"Authorization": api.headers["Authorization"], "Content-Length": path.stat().st_size}
    with closing(HTTPConnection(api.base_url.host, api.base_url.port)) as client:
        client.request("POST", "/v1/portfolios", headers=headers)
        with path.open("rb") as file:
            client.sock.sendfile(file)
        answer = client.getresponse()
        assert answer.status == 201, answer.read()


def send_with_httpx(api, path):
    with path.open("rb") as file:
        api.created("/v1/portfolios", content=iter(partial(file.read, 1 << 20), b""), timeout=900)


def main():
    with TemporaryDirectory() as folder, running_service(workers=0) as (api, service, _):
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write(small, 10)
        write(large, 100)
        os.sync()  # or the first turn would wait for these to reach the disk
        reads = []

        def read():
            reads.append(float(subprocess.check_output([sys.executable, "-c", READ, large])))

        heading(f"Upload of {large.stat().st_size / 1e9:.2f} GB: 10,000,000 rows, 20 columns")
        with peak_memory(psutil.Process(service.popen.pid), with_children=True) as peak:
            seconds, _ = race({"first, which starts the reader": partial(send, api, large)}, 1)
            contenders = {
                "a tenth": partial(send, api, small),
                "whole": partial(send, api, large),
                "pandas, with its start": read,
                "whole, from httpx": partial(send_with_httpx, api, large),
            }
            seconds |= race(contenders)[0]
    for name in ("first, which starts the reader", "whole, from httpx"):
        print(f"  {name + ', against read_csv':<52}{seconds[name] / median(reads):10.2f}")
    verdict("time against read_csv", seconds["whole"] / median(reads), at_most=1.5)
    verdict("time for ten times the rows", seconds["whole"] / seconds["a tenth"], at_most=12)
    verdict("peak memory of the API and its reader, GB", peak(), at_most=2)


if __name__ == "__main__":
    main()
