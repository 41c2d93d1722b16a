"""Running a study's replications on every core, and holding its figures to their targets."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from scorerisk.quant.compute import using_threads

MISSED = []


def _alone(arguments):
    function, seed = arguments
    with using_threads(1):
        return function(seed)


def replicate(function, count):
    """`function` of each seed from 0, as the rows of an array."""
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return np.array(list(pool.map(_alone, [(function, seed) for seed in range(count)])))


def covers(interval, truth):
    """An upper end of None sets no limit. An interval of None covers nothing."""
    return bool(interval) and interval[0] <= truth <= (
        np.inf if interval[1] is None else interval[1]
    )


def show(name, value, error=None, low=-np.inf, high=np.inf, form=".3f"):
    target = f"{low:{form}} to {high:{form}}" if np.isfinite([low, high]).all() else ""
    target = target or (f"at most {high:{form}}" if high < np.inf else "")
    target = target or (f"at least {low:{form}}" if low > -np.inf else "")
    met = low <= value <= high
    MISSED.extend([] if met else [name])
    figure = f"{value:{form}}" + ("" if error is None else f" ± {error:{form}}")
    print(f"  {name:<58}{figure:>18}  {target}{'' if met else '  MISSED'}", flush=True)


def show_mean(name, values, **target):
    show(name, np.mean(values), np.std(values, ddof=1) / np.sqrt(len(values)), **target)


def run(*studies):
    """All of them, or those that the command line names."""
    for study in studies:
        if not sys.argv[1:] or study.__name__ in sys.argv[1:]:
            print(f"\n{study.__doc__}", flush=True)
            study()
    sys.exit(f"Missed: {'; '.join(MISSED)}" if MISSED else 0)
