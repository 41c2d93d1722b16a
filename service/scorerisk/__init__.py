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

_HOMES = {
    "Check": "library.results",
    "Client": "library.client",
    "Data": "library.data",
    "InputError": "errors",
    "Model": "library.models",
    "Notice": "errors",
    "Result": "library.results",
    "ScoreriskError": "errors",
    "check": "library.functions",
    "example_loans": "library.functions",
    "model": "library.model_sources",
    "prove": "library.functions",
    "read": "library.functions",
}
"""Beside these, `library.functions` has a function for each kind of job."""

if TYPE_CHECKING:
    from scorerisk.errors import InputError as InputError
    from scorerisk.errors import Notice as Notice
    from scorerisk.errors import ScoreriskError as ScoreriskError
    from scorerisk.library.client import Client as Client
    from scorerisk.library.data import Data as Data
    from scorerisk.library.functions import check as check
    from scorerisk.library.functions import example_loans as example_loans
    from scorerisk.library.functions import prove as prove
    from scorerisk.library.functions import read as read
    from scorerisk.library.model_sources import model as model
    from scorerisk.library.models import Model as Model
    from scorerisk.library.results import Check as Check
    from scorerisk.library.results import Result as Result
    from scorerisk.library.typed import *  # noqa: F403
else:  # hidden from type checkers, which would otherwise pass any misspelt name

    def _public_names() -> list[str]:
        kinds = import_module("scorerisk.analyses.registry").KINDS
        return sorted([*_HOMES, *(kind.function for kind in kinds.values())])

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return _public_names()
        if name == "__version__":
            return import_module("importlib.metadata").version("scorerisk")
        if name == "errors":
            return import_module("scorerisk.errors")
        if name not in _public_names():
            raise AttributeError(f"module 'scorerisk' has no attribute {name!r}")
        home = import_module(f"scorerisk.{_HOMES.get(name, 'library.functions')}")
        globals()[name] = getattr(home, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*_public_names(), "__version__", "errors"]
