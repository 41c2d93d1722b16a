"""The flags that mean the same in every kind. A kind has those whose field its request has."""

from scorerisk.analyses.kind import Flag

SHARED_FLAGS = (
    Flag("outcome", "column", "Says which rows are defaults.", "outcome.column"),
    Flag("bad", "list", "Its values that mean a default, if not 1.", "outcome.bad"),
    Flag(
        "good",
        "list",
        "Its values that mean no default. Any others are then unknown.",
        "outcome.good",
    ),
    Flag("at-least", "number", "A default is this number or more.", "outcome.at_least"),
    Flag("blank", "name", "What a blank outcome is: unknown or good.", "outcome.blank"),
    Flag("accepted", "column with values", "Which applicants got a loan."),
    Flag(
        "model",
        "model",
        "A file (spec, PMML, ONNX, trees or points table), or a stored id or alias.",
        "model_id",
    ),
    Flag("pd", "column", "PDs, in place of a model."),
    Flag("score", "column", "Or scores that only rank."),
    Flag("challenger", "model", "The model to compare it with.", "challenger_model_id"),
    Flag("challenger-pd", "column", "Or that model's PDs."),
    Flag("exposure", "column", "Each loan's amount."),
    Flag("lgd", "share", "The share of exposure that a default loses."),
    Flag("income", "share", "The share of exposure that a good loan earns."),
    Flag("cutoff", "number", "Your own: a PD up to it is accepted."),
    Flag("account", "column", "A panel's account.", "panel.account"),
    Flag("time", "column", "A panel's period or date.", "panel.time"),
    Flag("opened", "column", "When the account was opened.", "panel.opened"),
    Flag("duration", "column", "Or the periods since then.", "panel.duration"),
    Flag(
        "closed",
        "column and any values",
        "A flag or date of closing, or codes as in status=paid.",
        "panel.closed",
    ),
    Flag("time-format", "name", "How --time is written, if that is unclear.", "panel.time_format"),
    Flag("as-of", "period", "The last period to use. By default the panel's last."),
    Flag("horizon", "whole", "How many periods the loss covers."),
    Flag(
        "asset-class",
        "name",
        "For Basel's capital: mortgage, revolving, other_retail or corporate.",
    ),
    Flag("variables", "list", "The columns to fit a model on."),
    Flag("categorical", "list", "Those of them whose numbers are codes."),
    Flag("selection", "name", "backward drops insignificant variables.", "selection.method"),
    Flag("weight", "column", "How many loans each row stands for."),
    Flag("weight-is", "name", "sampling (one loan drawn from that many) or count (all were seen)."),
    Flag("obligor", "column", "The borrower, if one has several rows."),
    Flag("asset-correlation", "number", "How far defaults move together, such as 0.04."),
    Flag("confidence", "number", "Such as 0.95."),
    Flag("levels", "numbers", "Of the VaR, such as 0.95,0.99."),
    Flag("grade", "column", "Rating grades. By default deciles of the PD."),
    Flag("grade-order", "list", "The whole rating scale, from the best grade."),
    Flag("previous-grade", "column", "Earlier grades, to measure migration."),
    Flag("group", "column", "Compare its groups for fairness."),
    Flag("segment", "column", "Repeat the figures for each of its values."),
    Flag("period", "column", "Each row's year, month or date."),
    Flag("initial-auc", "number", "The AUC when the model was built."),
    Flag("reference", "file", "A portfolio to measure drift from.", "reference_portfolio_id"),
    Flag(
        "radii", "numbers by name", "How far like applicants may differ, such as age=3,duration=6."
    ),
    Flag("name", "name", "A label for what is made."),
    Flag("seed", "whole", "The same seed gives the same result."),
)

OTHER_FIELDS = {
    "lgd": ("bad_accept_cost", "loss"),
    "income": ("good_reject_cost",),
    "variables": ("fit.variables",),
    "categorical": ("fit.categorical",),
    "selection": ("fit.selection.method",),
    "radii": ("stability.radii",),
}
"""What a flag sets in a request that lacks its usual field."""
