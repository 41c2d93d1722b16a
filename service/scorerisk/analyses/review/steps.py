"""The steps of `review`: each analysis that the data allow, and then the verdict."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scorerisk.analyses import comparison, conservatism, rejects, tail_risk, validation
from scorerisk.analyses.base import Context
from scorerisk.analyses.comparison.request import ComparisonOptions
from scorerisk.analyses.conservatism.request import ConservatismOptions
from scorerisk.analyses.rejects.request import RejectOptions
from scorerisk.analyses.review import earlier, instability, overfitting, quality
from scorerisk.analyses.review.findings import Evidence, judge
from scorerisk.analyses.review.loans import (
    SAMPLING,
    Loans,
    candidate_names,
    of_the_model,
    read_candidates,
    read_loans,
    roles,
    shared,
)
from scorerisk.analyses.review.parts import Parts
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import PartRequests, ReviewResult
from scorerisk.analyses.review.scorecard import (
    FEWEST_OF_A_CLASS,
    OwnScorecard,
    fit_own,
    pds_for_drift,
)
from scorerisk.analyses.tail_risk.request import TailRiskOptions
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.book.groups import check_periods, read_groups
from scorerisk.checks.policy import Policy
from scorerisk.errors import counted
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Column, Floats, Levels
from scorerisk.quant.scoring.effects import Categorical

_OURS, _THEIRS = "(the review's scorecard)", "(the model's PD)"
"""The columns of PDs that the review adds."""
_TOLD_ELSEWHERE = ("outcome_leak", "likely_special_codes", "missing_values", "weak_variables")


def check(options: ReviewOptions, context: Context) -> ReviewOptions:
    """The stored policy and the previous review go into the request, as they are now."""
    read_loans(options, context)
    context.limit_work(100 * context.rows * len(candidate_names(options, context)), "`variables`")
    for field in ("grade", "group"):
        if column := getattr(options, field):
            read_groups(context.data, column, field)
    check_periods(context, options.period, options.period_format)
    earlier.require_kinds(context)
    stated: dict[str, Any] = (context.policy or {}) | (options.stability or Policy()).given()
    pinned: dict[str, Any] = {"stability": Policy.model_validate(stated) if stated else None}
    if options.cutoff is None and 0 < (stated.get("cutoff") or 0) < 1:
        pinned["cutoff"] = stated["cutoff"]
    if previous := context.jobs.get("previous_job_id"):
        pinned["previous_job_id"] = previous.job_id
    return options.model_copy(update=pinned)


@dataclass
class _Review:
    options: ReviewOptions
    loans: Loans
    columns: Mapping[str, Column]
    """Those that may be variables, without the leaks."""
    parts: Parts
    table: Portfolio
    """The portfolio with only those and the columns that have a role, and with every PD."""
    own: OwnScorecard | None = None
    spec: ModelSpec | None = None
    """The model under review."""

    @property
    def pd(self) -> str:
        return self.options.pd or (_THEIRS if self.loans.given else _OURS)

    @property
    def cutoff(self) -> float:
        return self.options.cutoff or self.loans.break_even

    def on_the_pds(self, start: float, end: float) -> Context:
        return self.parts.apart(start, end, portfolio=self.table, model=None, reference=None)

    def on_the_model(self, start: float, end: float) -> tuple[Context, str | None]:
        """With the user's model if there is one, and else with the column of PDs."""
        table = self.table
        if len(self.loans.rows) < table.rows and (blank := np.isnan(self._pds())).any():
            table = table.view(rows=np.flatnonzero(~blank))
            self.parts.context.warn(
                "unscored_rows",
                f"{counted(int(blank.sum()), 'row')} without an outcome had no PD either. Rates of "
                "acceptance and drift leave them out.",
            )
        context = self.parts.apart(start, end, portfolio=table, rows=table.rows, reference=None)
        return context, None if context.model else self.pd

    def _pds(self) -> Floats:
        return self.table.numbers(self.table.resolve(self.pd, "`pd`"))

    def fit(self) -> None:
        context, name = self.parts.apart(0.1, 0.45, portfolio=self.table), self.options.name

        def work(label: str) -> OwnScorecard:
            return fit_own(self.options, context, self.loans, self.columns, label)

        if self.loans.given is None:
            self.own = work(name or f"Scorecard for {self.options.outcome.column[:180]}")
            self.spec = context.models[self.own.result.model_id]
        elif not self.columns:
            self.parts.skip("challenger", "Columns that a scorecard can be fitted on.")
        elif self.loans.sampling.is_counted or self.loans.rarer < 2 * FEWEST_OF_A_CLASS:
            self.parts.skip("challenger", "A row for each loan, and 20 of each outcome.")
        else:
            label = f"Challenger to {(name or self.options.pd or 'a reviewed model')[:180]}"
            self.own = self.parts.attempt("challenger", context, lambda: work(label))
            if self.own:
                self.parts.ran["challenger"].clear()  # they are about our fit, not the user's
        if self.own:
            self.table = self.table.view(added={_OURS: self.own.pds})
            self.parts.keep("fit", self.own.request, self.own.result)
            self.parts.context.models |= context.models
        if self.loans.given is None:
            self.parts.context.note(
                [
                    each
                    for each in context.warnings
                    if each.code not in _TOLD_ELSEWHERE or "own bin" in each.detail
                ]
            )

    def validate(self) -> ValidationResult:
        """If this fails there is nothing to review, so the job fails."""
        options, (context, pd) = self.options, self.on_the_model(0.45, 0.6)
        context.portfolio = context.data.view(
            [it for it in self.table.names if _is_searched(it, pd)]
        )
        fields = (*SAMPLING, "grade", "period", "period_format", "group", "exposure", "lgd", "seed")
        request = ValidationOptions(
            **shared(options, *fields, "grade_order", "asset_correlation", "initial_auc"),
            pd=pd,
            cutoff=self.cutoff,
            least_acceptance_ratio=options.rules.least_acceptance_ratio,
            thresholds=options.rules.validation,
        )
        found = validation.ANALYSIS.run(request, context)
        if self.loans.given is None:  # by chance, held-out PDs can look like fitted ones
            found = found.model_copy(update={"in_sample": False})
            context.warnings = [each for each in context.warnings if each.code != "in_sample"]
        self.parts.keep("validation", request, found)
        self.parts.ran["validation"] = context.warnings
        if found.searched:
            self.parts.ran["weak_segments"] = []
        else:
            self.parts.skip("weak_segments", "Variables, single loans and 20 of each outcome.")
        if options.group:
            self.parts.ran["groups"] = []
        else:
            self.parts.skip("groups", "A column of groups, such as sex or age band.")
        return found

    def look_for_overfitting(self, validated: ValidationResult) -> None:
        if self.loans.rarer < FEWEST_OF_A_CLASS:
            return self.parts.skip("overfitting", f"{FEWEST_OF_A_CLASS} loans of each outcome.")
        fitted_auc = self.own.result.auc if self.own and not self.loans.given else None
        pds = self._pds()[self.loans.rows]
        self.parts.results["overfitting"] = self.parts.attempt(
            "overfitting",
            self.on_the_pds(0.6, 0.6),
            lambda: overfitting.measure(
                self.loans, pds, self.columns, fitted_auc, in_sample=validated.in_sample
            ),
        )
        return None

    def compare(self) -> None:
        if self.loans.given is None:
            self.parts.skip("challenger", "Your own model, or a column of its PDs.")
        elif self.own:
            fields = shared(self.options, *SAMPLING, "exposure", "lgd", "income")
            request = ComparisonOptions(
                **fields, pd=self.pd, challenger_pd=_OURS, cutoff=self.cutoff
            )
            context = self.on_the_pds(0.6, 0.7)
            self.parts.analyse("challenger", comparison.ANALYSIS, request, context, "comparison")

    def map_instability(self) -> None:
        if self.spec is None:
            return self.parts.skip("instability", "The model itself, and not only its PDs.")
        if all(isinstance(each, Categorical) for each in scoring_model(self.spec).effects):
            return self.parts.skip("instability", "A model with a numeric variable.")
        context = self.parts.apart(0.7, 0.75, model=self.spec, policy=None)
        found = self.parts.attempt(
            "instability", context, lambda: instability.run(self.options, context, self.loans)
        )
        if found:
            self.parts.keep("instability", *found[:2])
            self.parts.results["cliffs"] = found[2]
        elif (failure := self.parts.not_run[-1].error) and failure.code == "radii_required":
            self.parts.not_run.pop()
            self.parts.skip("instability", "How far a nearly identical applicant may differ.")
        return None

    def size_the_money(self) -> None:
        options = self.options
        if not options.exposure:
            self.parts.skip("tail_risk", "A column with each loan's amount.")
        elif options.weight or not self.loans.rarer:
            self.parts.skip("tail_risk", "Loans without weights, and defaults among them.")
        else:
            tail = TailRiskOptions(
                **shared(options, "exposure", "cutoff", "seed"),
                pd=self.pd,
                bad_accept_cost=options.lgd,
                good_reject_cost=options.income,
            )
            self.parts.analyse("tail_risk", tail_risk.ANALYSIS, tail, self.on_the_pds(0.75, 0.85))
        fields = (*SAMPLING, "exposure", "lgd", "period", "period_format", "grade", "asset_class")
        margin = ConservatismOptions(
            **shared(options, *fields, "grade_order", "asset_correlation"), pd=self.pd
        )
        context = self.on_the_pds(0.85, 0.9)
        if (count := len(self.loans.rows)) < self.table.rows:
            context.portfolio, context.rows = self.table.view(rows=self.loans.rows), count
        self.parts.analyse("conservatism", conservatism.ANALYSIS, margin, context)

    def measure_drift(self) -> None:
        if (reference := self.parts.context.reference) is None:
            return self.parts.skip("drift", "An earlier portfolio to compare with.")
        options, (context, pd) = self.options, self.on_the_model(0.9, 0.95)
        request = ValidationOptions(
            **{name: getattr(options, name) for name in SAMPLING},
            pd=pd,
            variables=None if context.model else list(self.columns),
            search=False,
            thresholds=options.rules.validation,
        )

        def work() -> ValidationResult:
            context.reference = reference
            if self.own and not self.loans.given:  # one fit must score both
                context.portfolio, context.reference = (
                    table.view(added={_OURS: pds_for_drift(context, self.own.model, table, where)})
                    for table, where in (
                        (self.table, "the portfolio"),
                        (reference, "the reference"),
                    )
                )
            return validation.ANALYSIS.run(request, context)

        if found := self.parts.attempt("drift", context, work):
            self.parts.keep("drift", request, found)
        return None

    def bound_selection_bias(self) -> None:
        options, table = self.options, self.table
        if options.accepted is None or len(self.loans.rows) == table.rows:
            return self.parts.skip("selection_bias", "The rejected applicants, and the decision.")
        used = [name for name in of_the_model(self.parts.context) if name in self.columns]
        names = used or (self.own.result.variables if self.own else [])
        if options.weight or not names:
            return self.parts.skip("selection_bias", "Variables, and applicants without weights.")
        request = RejectOptions(
            **shared(options, "seed"),
            variables=names,
            categorical=[name for name in names if isinstance(self.columns[name], Levels)],
            special_codes=self.own.request.special_codes if self.own else {},
            methods=["accepts_only"],
            cutoff=self.cutoff,
        )
        self.parts.analyse("selection_bias", rejects.ANALYSIS, request, self.on_the_pds(0.95, 1))
        if found := self.parts.results.get("selection_bias"):  # its logit is not stored
            methods = {
                it: own.model_copy(update={"model_id": None}) for it, own in found.methods.items()
            }
            self.parts.results["selection_bias"] = found.model_copy(update={"methods": methods})
        return None


def _is_searched(name: str, pd: str | None) -> bool:
    return name == pd or name not in (_OURS, _THEIRS)


def _table(
    options: ReviewOptions, context: Context, loans: Loans, columns: Mapping[str, Column]
) -> Portfolio:
    table = context.data
    kept = {*columns, *roles(options, context), *of_the_model(context)}
    kept |= {table.resolve(options.exposure, "`exposure`")} if options.exposure else set()
    added = {}
    if loans.given and (model := loans.given.model):
        added[_THEIRS] = np.zeros(table.rows)
        if len(loans.rows) < table.rows:
            columns = table.columns_for(model.effects)
            added[_THEIRS] = model.pd(model.unchecked_log_odds(columns, table.rows))
        added[_THEIRS][loans.rows] = loans.given.pds
    return table.view([name for name in table.names if name in kept], added)


def run(options: ReviewOptions, context: Context) -> ReviewResult:
    loans, parts = read_loans(options, context), Parts(context)
    columns = read_candidates(options, context, loans)
    data = quality.examine(options, context, loans, columns)
    learnt = quality.leaks_in_the_pds(options, loans, columns, data)
    parts.ran["data_quality"] = []
    if any(each.auc is not None for each in data.columns):
        parts.ran["leakage"] = []
    else:
        parts.skip("leakage", f"Variables, and {FEWEST_OF_A_CLASS} loans of each outcome.")
    context.progress(0.1)

    taken = roles(options, context)
    sound = [each.name for each in data.columns if not each.left_out and each.name not in taken]
    columns = {name: columns[name] for name in sound}
    table = _table(options, context, loans, columns)
    review = _Review(options, loans, columns, parts, table, spec=context.model)
    review.fit()
    review.look_for_overfitting(review.validate())
    review.compare()
    review.map_instability()
    review.size_the_money()
    review.measure_drift()
    review.bound_selection_bias()
    attachments = earlier.attach(parts)

    made, margin = review.own and review.own.result.model_id, parts.results.get("conservatism")
    if not loans.given and review.own:
        used = {each.name: each.name in review.own.result.variables for each in data.columns}
        facts = [each.model_copy(update={"in_model": used[each.name]}) for each in data.columns]
        data = data.model_copy(update={"columns": facts})
    evidence = Evidence(
        reviewed="model" if context.model else "pd" if options.pd else "scorecard",
        cutoff=review.cutoff,
        ran=parts.ran,
        not_run=parts.not_run,
        warnings=context.warnings,
        learnt_leaks=learnt,
        requests=PartRequests(**parts.requests),
        data_quality=data,
        **parts.results,
    )
    judgement = judge(options, evidence)
    return ReviewResult(
        verdict=judgement.verdict,
        findings=judgement.findings,
        not_run=judgement.not_run,
        parts=judgement.parts,
        reviewed=evidence.reviewed,
        model_id=None if loans.given else made,
        challenger_model_id=made if loans.given else None,
        cutoff=evidence.cutoff,
        model_risk=margin.model_risk.capital if margin and options.exposure else None,
        changes=earlier.changes(options, context, judgement),
        data_quality=data,
        attachments=attachments,
        requests=evidence.requests,
        **parts.results,
    )
