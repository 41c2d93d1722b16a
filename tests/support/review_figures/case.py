"""A review of some loans, with what is known of them apart from the review."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

import scorerisk
from scorerisk.analyses.base import Context
from scorerisk.analyses.review.loans import read_all_applicants, read_candidates
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.scorecard import fit_own
from scorerisk.book.outcomes import read_outcome
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support.review_figures import oracles

LGD, INCOME = 0.45, 0.09


@dataclass
class Case:
    frame: pd.DataFrame
    """With the outcome in `bad`."""
    options: dict
    model: object = None
    pds: object = None
    """Of the model, by its own software. Or those of the column `pd`."""
    reference: pd.DataFrame | None = None
    reference_pds: object = None
    jobs: dict = field(default_factory=dict)

    @cached_property
    def review(self):
        given = self.jobs if self.reference is None else self.jobs | {"reference": self.reference}
        return scorerisk.review(self.frame, self.model, outcome="bad", **self.options, **given)

    def shared(self, *names):
        return {name: self.options[name] for name in names if name in self.options}

    @cached_property
    def is_known(self):
        accepted = self.options.get("accepted")
        if accepted is None:
            return np.ones(len(self.frame), bool)
        return self.frame[accepted["column"]].isin(accepted["values"]).to_numpy()

    @cached_property
    def held_out(self):
        """The PDs of the review's scorecard on loans that it had not seen, from the fit itself."""
        fields = self.shared("accepted", "weight") | {
            "variables": self.review.requests.fit.variables
        }
        options = ReviewOptions(outcome="bad", **fields)
        context = Context(Portfolio.from_frame(self.frame))
        outcome = read_outcome(context, options.outcome, options.accepted)
        applicants = read_all_applicants(options, context, outcome, np.arange(len(outcome)))
        loans = applicants.known()
        scorecard = fit_own(
            loans, read_candidates(options, context, loans), "own", options, context
        )
        return scorecard.score(applicants, context.data).pds

    @cached_property
    def scorecard(self):
        """The same fit, run alone."""
        request = self.review.requests.fit.model_dump(mode="json", exclude_defaults=True)
        return scorerisk.fit(self.frame, **request)

    @property
    def reviewed_model(self):
        return self.model or self.scorecard.model

    @cached_property
    def weight(self):
        """Whole numbers."""
        name = self.options.get("weight")
        return self.frame[name] if name else pd.Series(1, self.frame.index)

    def copied(self, frame):
        """Each row as often as its weight, so that plain means and sums are the weighted ones."""
        return frame.loc[frame.index.repeat(self.weight[frame.index])].reset_index(drop=True)

    @cached_property
    def sampled(self):
        """The rows as they were drawn, each with its PD."""
        pds = self.held_out if self.pds is None else np.asarray(self.pds)
        exposure = self.frame[self.options["exposure"]] if "exposure" in self.options else 1.0
        columns = {"bad": self.frame.bad, "pd": pds, "exposure": exposure, "weight": self.weight}
        return pd.DataFrame(columns)

    @cached_property
    def applicants(self):
        return self.copied(self.sampled)

    @cached_property
    def rows(self):
        """Those with an outcome."""
        return self.copied(self.frame[self.is_known])

    @cached_property
    def loans(self):
        loans = self.copied(self.sampled[self.is_known])
        grade = self.options.get("grade")
        return loans.assign(grade=self.rows[grade] if grade else oracles.deciles(loans.pd))

    @property
    def with_pds(self):
        return self.frame.assign(pd=self.sampled.pd)[self.is_known]

    @property
    def cutoff(self):
        return self.options.get("cutoff", INCOME / (INCOME + LGD))

    @property
    def correlation(self):
        return self.options.get("asset_correlation")

    @property
    def names(self):
        """Words of the data that hold digits."""
        texts = self.frame.select_dtypes(exclude="number")
        words = {*self.frame.columns, *texts.stack().dropna().unique()}
        return [word for word in words if any(map(str.isdigit, word)) and word[0].isalpha()]
