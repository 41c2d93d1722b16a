"""Requests of every kind, as the keywords of the library's functions.

A kind that has no case here gets one from the example in its declaration.
"""

from dataclasses import dataclass, replace
from functools import cache

import pandas as pd

import scorerisk
from scorerisk.analyses.references import refs_of
from scorerisk.analyses.registry import KINDS
from tests.properties import books
from tests.properties.answers import answer_of, mapped
from tests.properties.books import HAZARD, LOGIT, SCORECARD


@dataclass(frozen=True)
class Case:
    kind: str
    keywords: dict

    def run(self, on=scorerisk):
        return getattr(on, KINDS[self.kind].function)(**self.keywords)

    def answer(self):
        return answer_of(self.run())

    def changed(self, **changes):
        """With a function applied to each `frame`, or to each `text`."""
        return replace(self, keywords=mapped(self.keywords, **changes))

    def with_keywords(self, **keywords):
        return replace(self, keywords=self.keywords | keywords)

    def takes(self, field):
        return field in KINDS[self.kind].analysis.request.model_fields


LOANS, EARLIER, CARDS = books.loans(), books.loans(400, seed=1), books.cards()
RATES = pd.DataFrame({"c_duration": [6, 12, 24, 36], "c_rate": [0.09, 0.08, 0.07, 0.065]})

VARIABLES = ["c_age", "c_duration", "c_burden", "c_housing", "c_channel"]
KNOWN = {"outcome": "c_default", "accepted": {"column": "c_approved", "values": ["yes"]}}
BOOK = {"data": LOANS, **KNOWN}
SAMPLED = {"weight": "c_weight", "weight_is": "sampling"}
IN_MONEY = {"exposure": "c_amount", "lgd": "c_lgd"}
PANEL = {
    "data": CARDS,
    "outcome": "c_default",
    "panel": {
        "account": "c_account",
        "time": "c_month",
        "opened": "c_opened",
        "closed": "c_closed",
    },
}
FORECAST = PANEL | {
    "behavioural": ["c_drawn", "c_delinquency"],
    "exposure": "c_balance",
    "horizon": 3,
}


def _book_with(*columns):
    """For requests that take every column without another role as a variable."""
    return BOOK | {"data": LOANS[[*VARIABLES, *columns, "c_approved", "c_default"]]}


CASES = {
    "logit": Case("fit", _book_with("c_sex") | {"selection": {}}),
    "scorecard": Case("fit", _book_with() | {"type": "scorecard"}),
    "weighted scorecard": Case(
        "fit", _book_with("c_weight", "c_amount") | SAMPLED | {"type": "scorecard"}
    ),
    "weighted logit with a holdout": Case(
        "fit", _book_with("c_weight") | SAMPLED | {"holdout": 0.2}
    ),
    "hazard": Case(
        "fit",
        PANEL | {"type": "hazard", "variables": ["c_drawn", "c_employment", "c_unemployment"]},
    ),
    "weighted hazard": Case(
        "fit",
        PANEL
        | SAMPLED
        | {
            "data": CARDS.assign(c_weight=1.5 + CARDS.c_account % 3),
            "type": "hazard",
            "variables": ["c_drawn"],
        },
    ),
    "score": Case("score", {"data": LOANS, "model": SCORECARD, "keep": ["c_account", "c_amount"]}),
    "validation of PDs": Case(
        "validation",
        _book_with(
            "c_pd",
            "c_amount",
            "c_lgd",
            "c_weight",
            "c_borrower",
            "c_grade",
            "c_earlier",
            "c_sex",
            "c_year",
        )
        | SAMPLED
        | IN_MONEY
        | {
            "pd": "c_pd",
            "obligor": "c_borrower",
            "grade": "c_grade",
            "previous_grade": "c_earlier",
            "group": "c_sex",
            "period": "c_year",
            "cutoff": 0.25,
        },
    ),
    "validation of a model": Case(
        "validation",
        BOOK
        | SAMPLED
        | {
            "model": SCORECARD,
            "reference": EARLIER,
            "segment": "c_channel",
            "variables": VARIABLES,
            "asset_correlation": 0.04,
            "initial_auc": 0.75,
        },
    ),
    "validation of a score": Case(
        "validation", BOOK | SAMPLED | {"score": "c_points", "cutoff": 530, "group": "c_sex"}
    ),
    "comparison": Case(
        "comparison",
        BOOK
        | SAMPLED
        | IN_MONEY
        | {
            "model": SCORECARD,
            "challenger_pd": "c_rival",
            "income": "c_margin",
            "obligor": "c_borrower",
        },
    ),
    "conservatism": Case(
        "conservatism",
        BOOK | SAMPLED | IN_MONEY | {"pd": "c_pd", "period": "c_year", "grade": "c_grade"},
    ),
    "review of a model": Case(
        "review",
        _book_with("c_amount", "c_lgd", "c_weight", "c_sex", "c_year")
        | SAMPLED
        | IN_MONEY
        | {
            "model": LOGIT,
            "reference": EARLIER,
            "group": "c_sex",
            "period": "c_year",
            "income": 0.15,
        },
    ),
    "review of data alone": Case(
        "review",
        _book_with("c_amount", "c_borrower") | {"exposure": "c_amount", "obligor": "c_borrower"},
    ),
    "review of weighted data alone": Case(
        "review",
        _book_with("c_weight", "c_amount")
        | SAMPLED
        | {"exposure": "c_amount", "variables": VARIABLES},
    ),
    "tail risk of PDs": Case(
        "tail-risk",
        BOOK | {"pd": "c_pd", "exposure": "c_amount", "bad_accept_cost": "c_lgd", "cutoff": 0.25},
    ),
    "tail risk of a fit": Case(
        "tail-risk",
        BOOK
        | {
            "fit": {"variables": VARIABLES},
            "exposure": "c_amount",
            "bootstrap": {"replications": 20},
        },
    ),
    "tail risk of losses": Case("tail-risk", {"data": LOANS, "losses": "c_loss"}),
    "instability map": Case(
        "instability-map",
        {
            "data": LOANS,
            "model": SCORECARD,
            "radii": {"c_duration": 9, "c_burden": 0.1},
            "exposure": "c_amount",
            "cutoff": 0.25,
        },
    ),
    "specification": Case("specification", BOOK | {"model": LOGIT, "cutoff": 0.25}),
    "reject inference": Case(
        "reject-inference", _book_with() | {"replications": 20, "imputations": 5}
    ),
    "experiment": Case(
        "experiment",
        BOOK | {"model": LOGIT, "cutoff": 0.3, "exposure": "c_amount", "replications": 100},
    ),
    "stress of a fit": Case(
        "stress",
        FORECAST | {"fit": {"variables": list(HAZARD["coefficients"])}, "simulations": 500},
    ),
    "stress by the paper": Case(
        "stress",
        FORECAST | {"model": HAZARD, "as_of": 15, "simulations": 500, "segment": "c_employment"},
    ),
    "stress in full": Case(
        "stress",
        FORECAST
        | {
            "model": HAZARD,
            "as_of": 15,
            "method": "full",
            "precision": 0.05,
            "lgd": 0.6,
            "asset_class": "other_retail",
            "periods_a_year": 12,
            "scenarios": {"recession": {"c_unemployment": [7, 8, 9]}},
        },
    ),
    "back-test": Case(
        "back-test",
        FORECAST
        | {"fit": {"variables": list(HAZARD["coefficients"])}, "dates": [12, 15], "precision": 0.1},
    ),
    "prepare": Case(
        "prepare",
        {
            "data": LOANS[["c_account", "c_duration", "c_burden", "c_amount"]],
            "steps": [
                {"join": {"data": RATES, "on": ["c_duration"]}},
                {"fill": {"column": "c_rate", "value": 0.06}},
                {"filter": {"drop": [{"column": "c_burden", "above": 0.6}]}},
            ],
        },
    ),
}

_STORED = {
    "LOANS_ID": LOANS.dropna(subset="c_default"),
    "BUREAU_ID": LOANS[["c_account", "c_points"]],
    "PANEL_ID": CARDS,
    "MODEL_ID": LOGIT,
    "CHALLENGER_ID": SCORECARD,
    "HAZARD_ID": HAZARD,
}


def _on_these_books(text):
    if f"c_{text}" in LOANS or f"c_{text}" in CARDS:
        return f"c_{text}"
    return _STORED.get(text, text)


def example_of(kind):
    """The first request of its declaration, on the books that are here."""
    refs = refs_of(KINDS[kind].analysis.request)
    keywords = {}
    for field, value in next(iter(KINDS[kind].requests.values())).items():
        keyword = refs[field].role if field in refs else field
        if field == "panel":  # whose fields are named like columns
            keywords[keyword] = {role: _on_these_books(name) for role, name in value.items()}
        else:
            keywords[keyword] = mapped(value, text=_on_these_books)
    case = Case(kind, keywords)
    if case.takes("weight_is") and "panel" not in keywords:
        return case.with_keywords(**SAMPLED)
    return case


_KINDS_WITH_CASES = {case.kind for case in CASES.values()}
# One that has cases is among these too, so that the way to a new kind's case is always in use.
EXAMPLES = {
    f"example of {kind}": example_of(kind)
    for kind in KINDS
    if kind not in _KINDS_WITH_CASES or kind == "conservatism"
}
CASES |= EXAMPLES


@cache
def baseline(name):
    """A case's answer, which several tests share and none may change."""
    return CASES[name].answer()
