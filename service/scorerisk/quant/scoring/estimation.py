"""A logit fit that survives real data: constant, collinear and separating terms."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.quant.arrays import Bools, Floats
from scorerisk.quant.scoring.design import likelihood
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.newton import NoMaximumError, SeparationError, Solution, maximise
from scorerisk.quant.scoring.terms import NumericTerms, Terms
from scorerisk.text.messages import Message

SEPARATION_PRIOR_SD = 2.5
"""Of the normal prior on a separating term: log-odds per level, or per root mean square."""

_COLLINEAR_BELOW = 1e-9  # 1 - R² of a term on the terms before it
_NEARLY_COLLINEAR_BELOW = 1e-3


@dataclass(frozen=True)
class Estimate:
    variables: list[str]
    solution: Solution
    free: Bools
    separating: Bools
    notices: list[Notice]


class Estimator:
    """Fits any subset of the variables to one weighted sample."""

    def __init__(self, terms: Terms, outcome: Floats, weight: Floats) -> None:
        self.terms, self.outcome, self.weight = terms, outcome, weight
        require_both_classes(outcome, weight)
        # With all coefficients at zero the information is X'WX / 4, and the gradient X'W(y - 1/2).
        origin = likelihood(terms.design, outcome, weight, np.zeros(terms.design.terms))
        self._gram = 4 * origin.information
        self._totals = self._gram[0]
        self._ridge = np.zeros(terms.design.terms)
        self._prior: Floats | None = None
        self._one_class = np.abs(origin.gradient) >= self._totals / 2 * (1 - 1e-12)

    def has_rows(self, term: int) -> bool:
        return bool(self._gram[term, term] > 0)

    def with_ridge(self, ridge: Floats) -> "Estimator":
        """A penalty on each term. A penalised term is always estimable."""
        penalised = copy(self)
        penalised._ridge = ridge
        return penalised

    def with_prior(self, covariance: Floats) -> "Estimator":
        """A normal prior around zero, on the terms to which it gives a variance."""
        held = copy(self)
        held._prior = covariance
        return held

    def _penalty(self, free: Bools, separating: Bools) -> Floats:
        penalty = np.diag(self._ridge + separating / SEPARATION_PRIOR_SD**2)
        if self._prior is not None:
            own = np.ix_(*[free & (np.diag(self._prior) > 0)] * 2)
            scale = np.outer(*[np.sqrt(np.diag(self._prior[own]))] * 2)
            penalty[own] += np.linalg.inv(self._prior[own] / scale) / scale
        return penalty

    def model(self, estimate: Estimate) -> Model:
        means = self._totals / self._totals[0]
        return self.terms.to_model(estimate.solution, estimate.variables, estimate.free, means)

    def estimate(self, variables: Sequence[str], start: Floats | None = None) -> Estimate:
        free, separating, notices = self._identified(variables)
        while True:
            try:
                solution = maximise(
                    self.terms.design,
                    self.outcome,
                    self.weight,
                    free=free,
                    penalty=self._penalty(free, separating),
                    start=start,
                )
                break
            except NoMaximumError as error:
                if start is not None and not isinstance(error, SeparationError):
                    start = None  # it may have been far out, where nothing curves
                    continue
                loose = free & ~separating
                loose[0] = False
                if not loose.any():
                    raise
                pull = loose * np.abs(self._way_out(error, free, separating))
                separating |= pull > 0.2 * pull.max() if pull.any() else loose
        if separating.any():
            notices.append(self._separation_notice(separating))
        kept = [name for name in variables if free[self.terms.variables[name].positions].any()]
        return Estimate(kept, solution, free, separating, notices)

    def _way_out(self, error: NoMaximumError, free: Bools, separating: Bools) -> Floats:
        """The direction in which the likelihood keeps rising, or zeros if none shows.

        Where Newton's method broke down before it saw that, it shows as a prior is loosened.
        """
        if isinstance(error, SeparationError):
            return error.direction
        points, others = [], np.diag(np.arange(len(free)) > 0) * self.weight.mean()
        with suppress(NoMaximumError):
            for sd in (10, 100):
                penalty = self._penalty(free, separating) + others / sd**2
                solution = maximise(
                    self.terms.design, self.outcome, self.weight, free=free, penalty=penalty
                )
                points.append(solution.coefficients)
        return points[1] - points[0] if len(points) == 2 else np.zeros(len(free))

    def _identified(self, variables: Sequence[str]) -> tuple[Bools, Bools, list[Notice]]:
        """The terms that the data can tell apart, and those of them with a single class."""
        order, flags, notices = [0], [], []
        for name in variables:
            variable = self.terms.variables[name]
            own = [at for at in variable.positions if self.has_rows(at)]
            slope = variable.positions[0] if isinstance(variable, NumericTerms) else None
            flagged = self._totals[[at for at in own if at != slope]].sum()
            if slope is None or flagged >= self._totals[0] * (1 - 1e-12):  # one is the reference
                own.remove(next((at for at in own if not self._one_class[at]), own[0]))
            flags += [at for at in own if at != slope]
            if not own:
                detail = Message(
                    "{name} has the same value in every row, so it was left out.", name=quoted(name)
                )
                notices.append(Notice("constant_variable", detail))
            order += own
        free, separating = np.zeros((2, self.terms.design.terms), bool)
        free[self._independent([at for at in order if not self._ridge[at]], notices)] = True
        free[order] |= self._ridge[order] > 0
        separating[flags] = self._one_class[flags]
        return free, separating & free, notices

    def _independent(self, order: list[int], notices: list[Notice]) -> list[int]:
        """A Cholesky factorisation that passes over each term the earlier ones determine."""
        norms = np.sqrt(np.diag(self._gram)[order])
        gram = self._gram[np.ix_(order, order)] / np.outer(norms, norms)
        try:
            if np.diag(np.linalg.cholesky(gram)).min() ** 2 > _NEARLY_COLLINEAR_BELOW:
                return order
        except np.linalg.LinAlgError:
            pass
        factor, kept = np.zeros_like(gram), [0]
        factor[0, 0] = 1
        for index in range(1, len(order)):
            known = factor[: len(kept), : len(kept)]
            row = solve_triangular(known, gram[kept, index], lower=True)
            unexplained = 1 - row @ row
            if unexplained <= _NEARLY_COLLINEAR_BELOW:
                loadings = np.abs(solve_triangular(known, row, lower=True, trans="T"))
                sources = [order[kept[at]] for at in np.flatnonzero(loadings > 0.02)]
                notices.append(self._collinear_notice(order[index], sources, unexplained))
            if unexplained > _COLLINEAR_BELOW:
                factor[len(kept), : len(kept) + 1] = [*row, np.sqrt(unexplained)]
                kept.append(index)
        return [order[index] for index in kept]

    def _collinear_notice(self, term: int, sources: list[int], unexplained: float) -> Notice:
        name = quoted(self.terms.labels[term])
        others = listed(self.terms.labels[at] for at in sources)
        if unexplained <= _COLLINEAR_BELOW:
            return Notice(
                "collinear",
                Message(
                    "{name} is collinear with {others}, so it was left out.",
                    name=name,
                    others=others,
                ),
            )
        return Notice(
            "nearly_collinear",
            Message(
                "{name} is nearly collinear with {others} (R² {r_squared:.6f}). The PDs hold, "
                "but these coefficients mean little one by one.",
                name=name,
                others=others,
                r_squared=1 - unexplained,
            ),
        )

    def _separation_notice(self, separating: Bools) -> Notice:
        names = listed(self.terms.labels[at] for at in np.flatnonzero(separating))
        numeric = any(
            isinstance(variable, NumericTerms) and separating[variable.positions[0]]
            for variable in self.terms.variables.values()
        )
        remedy = (
            "Check that none gives the outcome away." if numeric else "Consider merging levels."
        )
        return Notice(
            "separation",
            Message(
                "Separation: goods and bads do not overlap along {names}, so the likelihood has "
                "no maximum. A normal prior (sd {sd}) holds these terms finite, "
                "and only their variable as a whole has a p-value. {remedy}",
                names=names,
                sd=SEPARATION_PRIOR_SD,
                remedy=remedy,
            ),
        )


def require_both_classes(outcome: Floats, weight: Floats) -> None:
    bads, goods = weight @ outcome, weight @ (1 - outcome)
    if bads <= 0 or goods <= 0:
        raise InputError(
            "one_class",
            f"The usable rows hold only one class: there is no {'bad' if bads <= 0 else 'good'} "
            "outcome among them. Rows with a zero weight, held out or dropped do not count.",
        )
