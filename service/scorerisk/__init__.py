"""Model risk of credit scoring models.

    result = scorerisk.tail_risk(loans, scorerisk.model(estimator), outcome="BAD")
    result.report("tail.html")

The names in `__all__` are public. Each loads on first use, so this import takes no time.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from scorerisk.moved import MovedModules

sys.meta_path.insert(0, MovedModules())

__all__ = [
    "Check",
    "Client",
    "Data",
    "InputError",
    "Model",
    "Notice",
    "Result",
    "ScoreriskError",
    "back_test",
    "check",
    "comparison",
    "conservatism",
    "example_loans",
    "experiment",
    "fit",
    "instability_map",
    "model",
    "prepare",
    "prove",
    "read",
    "reject_inference",
    "review",
    "score",
    "specification",
    "stress",
    "tail_risk",
    "validation",
]

_HOMES = {
    "Check": "library.results",
    "Client": "library.client",
    "Data": "library.data",
    "InputError": "errors",
    "Model": "library.models",
    "Notice": "errors",
    "Result": "library.results",
    "ScoreriskError": "errors",
    "model": "library.model_sources",
}
"""Of the names that are not in `library.functions`."""

if TYPE_CHECKING:
    from scorerisk.errors import InputError, Notice, ScoreriskError
    from scorerisk.library.client import Client
    from scorerisk.library.data import Data
    from scorerisk.library.functions import (
        back_test,
        check,
        comparison,
        conservatism,
        example_loans,
        experiment,
        fit,
        instability_map,
        prepare,
        prove,
        read,
        reject_inference,
        review,
        score,
        specification,
        stress,
        tail_risk,
        validation,
    )
    from scorerisk.library.model_sources import model
    from scorerisk.library.models import Model
    from scorerisk.library.results import Check, Result
else:  # hidden from type checkers, which would otherwise pass any misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("scorerisk")
        if name == "errors":
            return import_module("scorerisk.errors")
        if name not in __all__:
            raise AttributeError(f"module 'scorerisk' has no attribute {name!r}")
        home = import_module(f"scorerisk.{_HOMES.get(name, 'library.functions')}")
        globals()[name] = getattr(home, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "errors"]
