"""The functions of `import scorerisk`, which run in this process."""

from typing import TYPE_CHECKING

from scorerisk.analyses.registry import KINDS
from scorerisk.library.local import InProcess

if TYPE_CHECKING:
    import pandas as pd

    from scorerisk.library.typed import *  # noqa: F403

_here = InProcess()

read = _here.read
check = _here.check
prove = _here.prove
globals().update({kind.function: getattr(_here, kind.function) for kind in KINDS.values()})


def example_loans(rows: int = 5_000, seed: int = 0) -> "pd.DataFrame":
    """Generated consumer loans to try things on. Their outcome is the column `default`."""
    from scorerisk.book.samples import generated_loans

    return generated_loans(rows, seed).to_pandas()
