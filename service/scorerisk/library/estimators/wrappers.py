"""Looking through scikit-learn's pipelines and searches."""

from typing import Any

from scorerisk.library.keywords import is_from


def steps_of(step: Any) -> list[Any]:
    """What really runs, in order. A search runs its best estimator."""
    if hasattr(step, "best_estimator_"):
        return steps_of(step.best_estimator_)
    if is_from(step, "sklearn", "Pipeline"):
        return [part for _, inner in step.steps for part in steps_of(inner)]
    return [] if step is None or (isinstance(step, str) and step == "passthrough") else [step]
