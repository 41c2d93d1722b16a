"""The functions of `import scorerisk`, which run in this process."""

import pandas as pd

from scorerisk.book.samples import generated_loans
from scorerisk.library.local import InProcess

_here = InProcess()

read = _here.read
prepare = _here.prepare
prove = _here.prove
fit = _here.fit
score = _here.score
review = _here.review
validation = _here.validation
comparison = _here.comparison
conservatism = _here.conservatism
check = _here.check
instability_map = _here.instability_map
tail_risk = _here.tail_risk
stress = _here.stress
back_test = _here.back_test
reject_inference = _here.reject_inference
specification = _here.specification
experiment = _here.experiment


def example_loans(rows: int = 5_000, seed: int = 0) -> pd.DataFrame:
    """Generated consumer loans to try things on. Their outcome is the column `default`."""
    return generated_loans(rows, seed).to_pandas()
