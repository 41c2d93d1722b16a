"""A join as a whole job over HTTP, beside pandas reading, merging and writing the same Parquet."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.support.hosting import running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict

LOANS, MONTHS = 500_000, 20
MERGE = """import sys, time, pandas, pyarrow.parquet
start = time.perf_counter()
months, loans = map(pandas.read_parquet, sys.argv[1:3])
months.merge(loans, "left", on="loan_id").to_parquet(sys.argv[3])
print(time.perf_counter() - start)"""


def write(folder, as_text):
    """Number ids come in order of loan, as a servicer sends them, and text ids in no order."""
    random, rows = np.random.default_rng(0), LOANS * MONTHS

    def pick(size, *levels):
        return pa.array(levels).take(random.integers(len(levels), size=size))

    ids = pa.array(10**11 + random.choice(10**10, LOANS, replace=False))
    if as_text:
        ids = pc.binary_join_element_wise("F", ids.cast(pa.string()), "")
    loan, age = np.divmod(random.permutation(rows) if as_text else np.arange(rows), MONTHS)
    months = {
        "loan_id": ids.take(loan),
        "period": (np.datetime64("2022-01") + age).astype("datetime64[D]"),
        "age": age,
        "upb": random.lognormal(12, 0.5, rows).round(2),
        "rate": random.integers(24, 64, LOANS)[loan] / 8,
        "dlq": random.poisson(0.05, rows),
        "modified": pick(rows, "N", "N", "N", "Y"),
    }
    loans = {
        "loan_id": ids,
        "fico": random.integers(580, 850, LOANS),
        "ltv": random.integers(30, 98, LOANS),
        "dti": random.uniform(5, 50, LOANS).round(1),
        "orig_upb": 1_000 * random.integers(40, 700, LOANS),
        "state": pick(LOANS, "CA", "TX", "FL", "NY", "IL", "OH", "WA", "GA"),
        "purpose": pick(LOANS, "purchase", "refinance", "cash-out refinance"),
    }
    paths = Path(folder, "months.parquet"), Path(folder, "loans.parquet")
    pq.write_table(pa.table(months), paths[0])
    pq.write_table(pa.table(loans).take(random.permutation(LOANS)), paths[1])
    return paths


def compare(api, service, folder, as_text):
    paths = write(folder, as_text)
    months, loans = (api.upload(path.read_bytes()) for path in paths)
    steps, merges = [{"join": {"portfolio_id": loans, "on": ["loan_id"]}}], []
    os.sync()

    def merge():
        command = [sys.executable, "-c", MERGE, *paths, Path(folder, "merged.parquet")]
        merges.append(float(subprocess.check_output(command)))

    ids = "text ids in no order" if as_text else "number ids in order"
    heading(f"Join of 10,000,000 rows with 500,000, to 13 columns, on {ids}")
    job = partial(api.run, "prepare", portfolio_id=months, steps=steps)
    with peak_memory(*service.children()) as peak:
        seconds, results = race({"the job": job, "pandas, with its start": merge})
    assert results["the job"]["result"]["steps"][0]["matched"] == LOANS * MONTHS
    print(f"  {'pandas':<52}{median(merges):10.3f} s")
    verdict("time against pandas", seconds["the job"] / median(merges), at_most=2)
    verdict("peak memory of the job's process, GB", peak(), at_most=3)


def main():
    with TemporaryDirectory() as folder, running_service() as (api, service, _):
        for as_text in (False, True):
            compare(api, service, folder, as_text)


if __name__ == "__main__":
    main()
