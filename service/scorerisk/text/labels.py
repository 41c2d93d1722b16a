"""What a report calls a field. One that is not here is called by its name, with spaces."""

LABELS = {
    "portfolio_id": "a portfolio",
    "model_id": "a model",
    "reference_portfolio_id": "a reference portfolio",
    "challenger_model_id": "a challenger",
    "application": "the application",
    "pd": "the PD",
    "pd_range": "the range of PDs",
    "weight_is": "the kind of weight",
    "as_of": "the reporting date",
    "outlier_share": "the share of outliers",
    "lgd": "the LGD",
    "psi": "stability index",
    "historical": "the observed quantile",
    "threshold": "the threshold",
    "horizon": "the horizon",
    "bootstrap": "the bootstrap",
    "bad_accept_cost": "the cost of accepting a bad loan",
    "good_reject_cost": "the cost of rejecting a good loan",
    "selection_variables": "the variables of acceptance",
    "heckman": "Heckman's method",
    "imputation_bootstrap": "bootstrapped imputation",
    "compare_processes": "the comparison of processes",
    "outcome.good": "the good outcomes",
    "outcome.bad": "the bad outcomes",
    "outcome.at_least": "the limit for a bad outcome",
    "accepted.values": "the values that mean accepted",
    "panel.closed.values": "the values that mean closed",
    "binning.special": "the binning's special codes",
}

KEYED_BY_USERS = frozenset(
    {"application", "averages", "bounds", "coefficients", "fitted_on", "grid", "lags", "levels"}
    | {"missing", "other", "radii", "rename", "scenarios", "special", "special_codes"}
)
"""In a path such as `radii.loan_amount`, what follows one of these is the user's own text."""
