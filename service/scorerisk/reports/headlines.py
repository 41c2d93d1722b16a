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


def all_lights(measures: Json) -> dict[str, str]:
    """Of a validation's tests, grades and variables."""
    lights: dict[str, str] = dict(measures["lights"])
    lights |= {f"grade {each['grade']}": each["light"] for each in measures["grades"]}
    return lights | {
        f"drift in {each['variable']}": each["light"] for each in measures["characteristics"]
    }


def best_design(designs: list[Json]) -> Json | None:
    """The best ranked of those that give more information than the first."""
    gains = [each for each in designs if each["information"] > designs[0]["information"]]
    return min(gains, key=lambda each: each["rank"], default=None)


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
            best = best_design(result["designs"])
            found["best_added_expected_loss"] = best["added_expected_loss"] if best else None
        case "validation":
            found["red_lights"] = list(all_lights(result).values()).count("red")
    return found
