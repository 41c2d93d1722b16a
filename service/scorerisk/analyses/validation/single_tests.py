"""Each test on its own, with no allowance for their number: its figure, its limits, its light."""

from typing import NamedTuple

from scorerisk.analyses.validation.request import Thresholds, ValidationOptions
from scorerisk.analyses.validation.result import Measures
from scorerisk.verdicts.lights import Light, Limits, light


class SingleTest(NamedTuple):
    figure: float | None
    """None if the test could not be made."""
    limits: Limits
    is_p_value: bool = False


def single_tests(limits: Thresholds, measures: Measures) -> dict[str, SingleTest]:
    """By their names in `lights`."""

    def by_p_value(p_value: float | None) -> SingleTest:
        return SingleTest(p_value, limits.p_value, is_p_value=True)

    of_grades, concentration = measures.hosmer_lemeshow, measures.concentration
    concentration_index = concentration.index if concentration else None
    return {
        "auc": SingleTest(measures.auc, limits.auc),
        "auc_test": by_p_value(measures.auc_test_p),
        "jeffreys": by_p_value(measures.jeffreys_p),
        "correlated": by_p_value(measures.too_low_p),
        "hosmer_lemeshow": by_p_value(of_grades.p_value if of_grades else None),
        "concentration": SingleTest(concentration_index, limits.concentration),
        "psi": SingleTest(measures.psi, limits.stability),
    }


def single_lights(options: ValidationOptions, measures: Measures) -> dict[str, Light]:
    tests = single_tests(options.thresholds, measures)
    if options.asset_correlation is None:
        del tests["correlated"]
    else:
        del tests["jeffreys"], tests["hosmer_lemeshow"]  # they take defaults as independent
    lights = {
        name: light(test.figure, test.limits)
        for name, test in tests.items()
        if test.figure is not None
    }
    if "jeffreys" in lights:
        assert measures.jeffreys_p is not None
        rate, mean_pd = measures.default_rate or 0, measures.mean_pd or 0
        lights["jeffreys"] = jeffreys_light(measures.jeffreys_p, rate, mean_pd, options.thresholds)
    return lights


def jeffreys_light(p_value: float, default_rate: float, pd: float, limits: Thresholds) -> Light:
    """Jeffreys's prior can reject a tiny PD even though nothing defaulted, which is no fault."""
    return light(p_value, limits.p_value) if default_rate > pd else "green"
