"""The long fault run. It fails if any accepted job or answered check is lost or differs."""

from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.support.timing import heading
from tests.support.faults import every_kind, fault_run


def main():
    heading("Jobs and checks while workers, the API and Postgres are killed")
    with TemporaryDirectory() as folder, redirect_stdout(StringIO()):
        counts = fault_run(Path(folder), jobs=2_000, rounds=25, seed=1, work=every_kind)
    print(f"  Nothing lost: {counts}")


if __name__ == "__main__":
    main()
