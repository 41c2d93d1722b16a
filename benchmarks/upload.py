"""A clean 1 GB CSV uploaded and stored, beside pandas merely reading it."""

import subprocess
import sys
from functools import partial
from pathlib import Path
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


def main():
    with TemporaryDirectory() as folder, running_service(workers=0) as (api, service, _):
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write(small, 10)
        write(large, 100)

        def upload(path):
            with path.open("rb") as file:
                parts = iter(partial(file.read, 1 << 20), b"")
                answer = api.post("/v1/portfolios", content=parts, timeout=900)
            assert answer.status_code == 201, answer.text

        def read():
            return float(subprocess.check_output([sys.executable, "-c", READ, large]))

        heading(f"Upload of {large.stat().st_size / 1e9:.2f} GB: 10,000,000 rows, 20 columns")
        contenders = {"a tenth": partial(upload, small), "whole": partial(upload, large)}
        with peak_memory(psutil.Process(service.popen.pid), with_children=True) as peak:
            seconds, results = race(contenders | {"pandas, with its start": read}, rounds=1)
    verdict(
        "time against read_csv", seconds["whole"] / results["pandas, with its start"], at_most=1.5
    )
    verdict("time for ten times the rows", seconds["whole"] / seconds["a tenth"], at_most=12)
    verdict("peak memory of the API and its reader, GB", peak(), at_most=2)


if __name__ == "__main__":
    main()
