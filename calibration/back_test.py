"""Does the back-test's light keep its promise, although the horizons overlap?"""

from dataclasses import replace
from functools import partial

from calibration.stress import SHOCKED
from calibration.support.studies import replicate, run, show_mean
from scorerisk.analyses import back_test
from scorerisk.formats.models.specs import SPECS
from tests.support.checks import analyse

WORLD = replace(SHOCKED, accounts=3_000, periods=36, intercept=-4.0, horizon=4)
DATES = list(range(18, 33))


def light(world, method, seed):
    drawn = world.draw(seed)
    request = world.forecast | {
        "method": method,
        "dates": DATES,
        "levels": [0.95],
        "precision": 0.1,
    }
    found = analyse(back_test, drawn.panel, SPECS.validate_python(world.true_model), **request)[0]
    return [found.light == "red", found.light != "green", found.breaches / found.tested]


def lights():
    """15 dates in a row with a horizon of 4, at the 95% VaR, under shocks of sd 0.2"""
    found = replicate(partial(light, WORLD, "full"), 100)
    show_mean("the full method: red", found[:, 0], high=0.03, form=".1%")
    show_mean("the full method: amber or red", found[:, 1], high=0.12, form=".1%")
    show_mean("the full method: dates above the VaR", found[:, 2], low=0.02, high=0.08, form=".1%")
    found = replicate(partial(light, replace(WORLD, shock_sd=0.5), "paper"), 40)
    show_mean(
        "the paper's method, under shocks of sd 0.5: not green", found[:, 1], low=0.5, form=".1%"
    )


if __name__ == "__main__":
    run(lights)
