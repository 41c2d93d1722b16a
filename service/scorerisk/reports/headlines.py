"""The few figures of each kind of result that a dashboard shows."""

from typing import Any

Json = dict[str, Any]

_PLAIN = {
    "fit": ("observations", "auc", "gini", "ks"),
    "score": ("scored", "mean_pd"),
    "instability-map": ("points", "unstable_share"),
    "specification": ("cutoff",),
    "stress": ("accounts", "expected_loss"),
    "reject-inference": ("accepted_default_rate",),
    "validation": ("count", "auc", "gini", "ks", "brier", "jeffreys_p", "auc_test_p", "psi"),
}


def highest(measures: list[Json]) -> Json:
    return max(measures, key=lambda each: each["level"])


def _pick(record: Json, *names: str) -> Json:
    return {name: record[name] for name in names}


def headline(kind: str, result: Json) -> dict[str, float | None]:
    found = _pick(result, *_PLAIN.get(kind, ()))
    match kind:
        case "tail-risk":
            found |= _pick(
                highest(result["measures"]), "level", "var", "es", "var_share", "es_share"
            )
        case "stress":
            combined = highest(result["sources"]["combined"]["measures"])
            found |= _pick(combined, "level", "var", "es", "var_capital", "es_capital")
        case "specification":
            found["curvature_p"] = result["score_test"]["p_value"]
        case "reject-inference":
            found |= {f"{end}_bound": rate for end, rate in result["bounds"].items()}
        case "experiment":
            found["best_added_expected_loss"] = next(
                (each["added_expected_loss"] for each in result["designs"] if each["rank"] == 1),
                None,
            )
        case "validation":
            found["red_lights"] = list(result["lights"].values()).count("red")
    return found
