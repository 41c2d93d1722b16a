"""How many simulations to run, in rounds, until the combined capital is precise enough."""

import math
from dataclasses import dataclass

from scorerisk.analyses.stress.request import StressOptions
from scorerisk.quant.arrays import Floats
from scorerisk.quant.compute import one_blas_thread, random_stream
from scorerisk.quant.stress.distribution import Figure
from scorerisk.quant.stress.forecast import Shocks
from scorerisk.quant.stress.sampling import RoughLoss, Sample, SharedSources, choose_draws
from scorerisk.quant.stress.tally import Effort, power_of_two
from scorerisk.quant.vectors import LANES

_FIRST_ACCOUNT_PERIODS = 30_000_000
_FEWEST, _FEWEST_WITH_SHOCKS, _MOST_AT_FIRST, _MOST = 128, 160, 2_048, 32_768
_MOST_SEGMENT_SIMULATIONS = 131_072
_MOST_PORTFOLIOS, _MOST_LOSSES = 1_024, 1 << 20
_MOST_ROUNDS = 8


@dataclass(frozen=True)
class Round:
    effort: Effort
    sample: Sample
    shocks: Shocks
    paper_errors: Floats | None
    """Of the coefficients, from the same normals but the model's own covariance."""


@dataclass(frozen=True)
class Drawing:
    """All that the draws of a round are made from."""

    shared: SharedSources
    rough: RoughLoss
    paper_root: Floats | None

    def round(self, options: StressOptions, effort: Effort) -> Round:
        random = random_stream(options.seed, "shared sources", effort.number)
        first, count = self.shared.widths[:2]
        with one_blas_thread():
            sample, normals = choose_draws(
                self.shared, self.rough, effort.simulations, max(options.levels), random
            )
            root, own = self.paper_root, normals[:, first : first + count]
            errors = None if root is None or effort.number else own @ root.T
            return Round(effort, sample, self.shared.shocks(normals), errors)


def first_effort(options: StressOptions, accounts: int, segments: int) -> Effort:
    """A small book starts with more, which costs little and steadies every source's figures."""
    if options.precision is None:
        return Effort(0, LANES * math.ceil(options.simulations / 2 / LANES), 16, segments, accounts)
    affordable = power_of_two(_FIRST_ACCOUNT_PERIODS / (accounts * options.horizon))
    fewest = _FEWEST
    if options.systematic:  # a level deeper in the tail needs more strata
        fewest = _FEWEST_WITH_SHOCKS if max(options.levels) <= 0.995 else 2 * _FEWEST
    count = max(min(affordable, _MOST_AT_FIRST, _most(segments)), fewest)
    # So many plain losses give a normal loss's VaR this precision, with half as many to spare.
    losses = 0.03 / (1 - max(options.levels)) / min(options.precision, 0.02) ** 2
    return _effort(0, count, losses, segments, accounts)


def _most(segments: int) -> int:
    return min(_MOST, power_of_two(_MOST_SEGMENT_SIMULATIONS / segments / 2))


def _effort(number: int, simulations: int, losses: float, segments: int, accounts: int) -> Effort:
    portfolios = min(power_of_two(min(losses, _MOST_LOSSES) / simulations), _MOST_PORTFOLIOS)
    return Effort(number, simulations, max(portfolios, 16), segments, accounts)


def relative_error(capital: Figure) -> float:
    return capital.error / abs(capital.value) if capital.value else math.inf if capital.error else 0


def next_effort(options: StressOptions, rounds: list[Round], capital: Figure) -> Effort | None:
    """None if the capital is precise enough, or the rounds have run out."""
    error = relative_error(capital)
    if options.precision is None or error <= options.precision or len(rounds) == _MOST_ROUNDS:
        return None
    done, last = sum(each.effort.simulations for each in rounds), rounds[-1].effort
    wanted = done * (1.2 * min(error / options.precision, 3) ** 2 - 1)
    count = max(min(_FEWEST * math.ceil(wanted / _FEWEST), _most(last.segments)), _FEWEST)
    return _effort(len(rounds), count, count * last.portfolios, last.segments, last.accounts)
