"""Rewrites docs/reference, and the answers that the other pages show."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.reference import answers, pages
from tools.reference.markdown import ROOT

_PUBLIC_DATA = ROOT.parent / "shared" / "data"


def _data_file(name: str) -> Path:
    if not (_PUBLIC_DATA / name).exists():
        raise FileNotFoundError(f"../shared/data lacks {name}")
    return _PUBLIC_DATA / name


def _write_answers() -> None:
    with TemporaryDirectory() as folder:
        examples = answers.Examples(Path(folder), _data_file)
        for page in answers.pages_with_answers():
            try:
                page.write_text(examples.refreshed(page))
            except FileNotFoundError as absent:
                print(f"{page.relative_to(ROOT)} was left as it is: {absent}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.reference", description=__doc__)
    parser.add_argument("--only", choices=("pages", "answers"))
    only = parser.parse_args().only
    if only != "pages":
        _write_answers()
    if only != "answers":
        pages.write()


if __name__ == "__main__":
    main()
