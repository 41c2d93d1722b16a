"""Running one method of reject inference, and storing its model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, expit, stdtr

from scorerisk.analyses.base import Context, Progress
from scorerisk.analyses.rejects.request import Method, RejectOptions
from scorerisk.analyses.rejects.result import Hindsight, HonestCoefficient, MethodResult
from scorerisk.analyses.rejects.sample import Split, spread_of
from scorerisk.errors import InputError, listed
from scorerisk.fitting.logit import FittedLogit, coefficient_table, describe_ranges
from scorerisk.formats.models.logit import LogitSpec
from scorerisk.quant.arrays import Bools, Column, Floats
from scorerisk.quant.scoring.effects import level_term, missing_term
from scorerisk.quant.scoring.estimation import SEPARATION_PRIOR_SD, Estimate, Estimator
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.selection import augmentation
from scorerisk.quant.selection.applicants import Inferred
from scorerisk.quant.selection.heckman import LOGIT_OVER_PROBIT, Equation, fit_heckman
from scorerisk.quant.selection.imputation import Imputed, impute, rubin
from scorerisk.quant.selection.mixture import contradiction, misshapen_terms, mixture
from scorerisk.quant.validation.discrimination import discrimination
from scorerisk.text.messages import Message


def _model(
    estimator: Estimator, estimate: Estimate, coefficients: Floats, covariance: Floats
) -> Model:
    solution = replace(
        estimate.solution, coefficients=coefficients, covariance=(covariance + covariance.T) / 2
    )
    return estimator.model(replace(estimate, solution=solution))


def _padded(free: Bools, coefficients: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    selector = np.eye(len(free))[:, free]
    return selector @ coefficients, selector @ covariance @ selector.T


@dataclass(frozen=True)
class Methods:
    options: RejectOptions
    context: Context
    split: Split
    columns: Mapping[str, Column]
    acceptance: FittedLogit
    proxy: Floats | None
    keeps_models: bool = True

    def run(self, method: Method, progress: Progress) -> MethodResult:
        options, applicants = self.options, self.split.applicants
        extra: dict[str, Any] = {}
        imputed = None
        match method:
            case "accepts_only":
                inferred, extra["default_rate"] = (
                    augmentation.accepts_only(applicants),
                    applicants.outcome.mean(),
                )
            case "imputation" | "imputation_bootstrap":
                imputed = impute(
                    applicants,
                    options.imputations,
                    options.seed,
                    progress,
                    bootstrap=method != "imputation",
                )
                inferred = imputed.inferred
            case "fuzzy":
                inferred = augmentation.fuzzy(applicants, options.fuzzy_odds_factor)
            case "parcelling":
                inferred = augmentation.parcelling(
                    applicants,
                    options.parcelling_odds_factor,
                    options.bands,
                    options.replications,
                    options.seed,
                    progress,
                )
            case "reweighting":
                inferred, extra = self._reweighting()
            case "mixture":
                inferred = mixture(applicants, options.replications, options.seed, progress)
                self._warn_of_mixture(inferred)
            case "heckman":
                inferred, extra = self._heckman()
            case "proxy":
                inferred = self._proxy()
        population = applicants.completed(inferred.reject_pds).mean()
        model = self._as_model(inferred.coefficients, inferred.covariance)
        return MethodResult(
            **{"default_rate": population} | extra,
            coefficients=self._coefficients(model, inferred, imputed),
            reject_default_rate=inferred.reject_pds.mean(),
            population_default_rate=population,
            back_test=self._hindsight(inferred, imputed),
            model_id=self.context.keep(self._spec(method, model)) if self.keeps_models else None,
        )

    def _as_model(self, coefficients: Floats, covariance: Floats) -> Model:
        applicants = self.split.applicants
        return _model(applicants.estimator, applicants.estimate, coefficients, covariance)

    def _spec(self, method: Method, model: Model) -> LogitSpec:
        """A level that only rejects have goes by the `other` rule, so that scoring it warns."""
        fields, unseen = LogitSpec.fields_of(model), set(self.split.unseen)
        for name, levels in fields["coefficients"].items():
            if isinstance(levels, dict) and (
                new := [each for each in levels if level_term(name, each) in unseen]
            ):
                fields["coefficients"][name] = {
                    each: value for each, value in levels.items() if each not in new
                }
                fields.setdefault("other", {})[name] = 0.0
        if model.covariance:
            known = set(model.covariance.terms)
            fields["missing"] = {
                name: each
                for name, each in fields["missing"].items()
                if missing_term(name) not in unseen - known
            }
        accepted = {
            name: values[self.split.applicants.accepted] for name, values in self.columns.items()
        }
        link = "probit" if method == "heckman" else "logit"
        return LogitSpec(
            type="logit",
            name=f"reject inference: {method}",
            link=link,
            fitted_on=describe_ranges(model.effects, accepted),
            **fields,
        )

    def _coefficients(
        self, model: Model, inferred: Inferred, imputed: Imputed | None
    ) -> list[HonestCoefficient]:
        applicants = self.split.applicants
        untestable = {
            applicants.estimator.terms.labels[at]
            for at in np.flatnonzero(applicants.estimate.separating)
        }
        honest = coefficient_table(model, untestable)
        naive = coefficient_table(
            self._as_model(inferred.coefficients, inferred.naive_covariance), untestable
        )
        pooled: list[dict[str, Any]] = [{} for _ in honest]
        if imputed:
            tables = [
                coefficient_table(self._as_model(*each), untestable)
                for each in zip(imputed.estimates, imputed.covariances, strict=True)
            ]
            values = np.array(
                [[(each.estimate, each.standard_error) for each in table] for table in tables],
                float,
            )
            rules = rubin(
                values[..., 0], values[..., 1] ** 2, max(len(applicants.design) - len(honest), 1)
            )
            p_values = 2 * stdtr(
                rules.degrees_of_freedom, -np.abs(rules.estimate) / np.sqrt(rules.variance)
            )
            pooled = [
                {
                    "degrees_of_freedom": degrees_of_freedom,
                    "missing_information": lost,
                    "p_value": None if each.p_value is None else p_value,
                }
                for each, degrees_of_freedom, lost, p_value in zip(
                    honest,
                    rules.degrees_of_freedom,
                    rules.missing_information,
                    p_values,
                    strict=True,
                )
            ]
        return [
            HonestCoefficient(
                **dict(one) | more,
                naive_standard_error=other.standard_error,
                false_precision=one.standard_error / other.standard_error
                if one.standard_error and other.standard_error
                else None,
            )
            for one, other, more in zip(honest, naive, pooled, strict=True)
        ]

    def _reweighting(self) -> tuple[Inferred, dict[str, Any]]:
        applicants = self.split.applicants
        found = augmentation.reweighting(
            applicants, expit(self.acceptance.log_odds()), self.options.max_weight
        )
        weight = found.weight
        if (covered := weight.sum() / len(applicants.design)) < 0.95:
            self.context.warn(
                "weights_fall_short",
                Message(
                    "The reweighted loans stand for only {covered:.0%} of the applicants. The "
                    "rest had too little chance of acceptance for any loan to represent them.",
                    covered=covered,
                ),
            )
        rate = weight @ applicants.outcome / weight.sum()
        return found.inferred, {
            "default_rate": rate,
            "effective_sample_size": weight.sum() ** 2 / (weight @ weight),
        }

    def _warn_of_mixture(self, inferred: Inferred) -> None:
        applicants = self.split.applicants
        misshapen = set(misshapen_terms(applicants, inferred.coefficients))
        variables = applicants.estimator.terms.variables
        names = [name for name, each in variables.items() if misshapen & set(each.positions)]
        causes = [f"{listed(names)} is not normal within goods and bads"] if names else []
        if contradiction(applicants, inferred.coefficients) < 0.02:
            causes.append("the accepted loans contradict its coefficients")
        if causes:
            self.context.warn(
                "mixture_assumption_fails",
                Message(
                    "Do not rely on `mixture`: {causes}. Its estimates are then biased, and its "
                    "standard errors do not show that.",
                    plain="Do not rely on the mixture method: {causes}. Its estimates are then "
                    "biased, and its standard errors do not show that.",
                    causes=", and ".join(causes),
                ),
            )

    def _proxy(self) -> Inferred:
        rates, applicants = self.options.proxy, self.split.applicants
        assert rates is not None
        assert self.proxy is not None
        observed = self.proxy[~applicants.accepted]
        if np.isnan(observed).all():
            raise InputError(
                "no_proxy_outcomes", Message("`proxy.column` is blank for every reject.")
            )
        return augmentation.proxy(applicants, observed, rates.false_bad_rate, rates.false_good_rate)

    def _heckman(self) -> tuple[Inferred, dict[str, Any]]:
        applicants, chosen = self.split.applicants, self.acceptance

        def equation(estimator: Estimator, estimate: Estimate) -> Equation:
            ridge = np.where(
                estimate.separating, (LOGIT_OVER_PROBIT / SEPARATION_PRIOR_SD) ** 2, 0.0
            )
            start = estimate.solution.coefficients / LOGIT_OVER_PROBIT
            return Equation(
                estimator.terms.design.to_matrix()[:, estimate.free],
                start[estimate.free],
                ridge[estimate.free],
            )

        if not set(chosen.estimate.variables) - set(self.columns):
            self.context.warn(
                "no_exclusion_restriction",
                Message(
                    "Every variable of acceptance is also in the outcome equation, so `heckman` "
                    "rests on normality alone. Add one to `selection_variables` that does not "
                    "move default."
                ),
            )
        equations = (
            equation(applicants.estimator, applicants.estimate),
            equation(chosen.estimator, chosen.estimate),
        )
        fit = fit_heckman(*equations, applicants.accepted, applicants.outcome)
        own, other = slice(len(fit.outcome)), slice(len(fit.outcome), -1)
        coefficients, covariance = _padded(applicants.free, fit.outcome, fit.covariance[own, own])
        naive = _padded(applicants.free, fit.outcome, fit.naive_covariance)[1]
        selection = _model(
            chosen.estimator,
            chosen.estimate,
            *_padded(chosen.estimate.free, fit.selection, fit.covariance[other, other]),
        )
        return Inferred(coefficients, covariance, naive, fit.reject_pds), {
            "rho": fit.rho,
            "rho_standard_error": (1 - fit.rho**2) * math.sqrt(fit.covariance[-1, -1]),
            "rho_p_value": chdtrc(
                1, max(2 * (fit.log_likelihood - fit.independent_log_likelihood), 0)
            ),
            "log_likelihood": fit.log_likelihood,
            "selection_coefficients": coefficient_table(selection, set()),
        }

    def _hindsight(self, inferred: Inferred, imputed: Imputed | None) -> Hindsight | None:
        truth, applicants, pds = self.split.truth, self.split.applicants, inferred.reject_pds
        if truth is None:
            return None
        among_rejects = discrimination(pds, truth, np.ones(len(truth)))
        among_all = discrimination(
            applicants.design.log_odds(inferred.coefficients),
            applicants.completed(truth),
            np.ones(len(applicants.design)),
        )
        assert among_all is not None
        if among_rejects is None:
            self.context.warn(
                "one_class", "The hidden outcomes are all of one class, so they have no AUC."
            )
        return Hindsight(
            accuracy=np.mean((pds > 0.5) == truth),
            bads_classed_good=int(np.sum((pds <= 0.5) & (truth == 1))),
            goods_classed_bad=int(np.sum((pds > 0.5) & (truth == 0))),
            predicted_default_rate=pds.mean(),
            true_default_rate=truth.mean(),
            brier=np.mean((pds - truth) ** 2),
            auc=among_rejects and among_rejects.auc,
            model_auc=among_all.auc,
            draw_accuracy=imputed
            and spread_of([float(np.mean(each == truth)) for each in imputed.draws]),
        )
