"""The kinds of analysis as `--help` shows them, known without loading any of them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    summary: str
    example: str
    """What follows the kind on the command line."""
    needs: tuple[str, ...]
    """Where there is no --spec. Of flags joined by `|`, one will do."""


_PANEL = "panel.csv --outcome default --account id --time month"

KINDS = {
    "review": Kind(
        "Can we use this model? A verdict, with findings and actions.",
        "loans.csv --outcome default --exposure amount --report review.html",
        ("outcome",),
    ),
    "fit": Kind(
        "Fit a logit, a scorecard or a hazard model.",
        "loans.csv --outcome default --type scorecard --output model.json",
        ("outcome",),
    ),
    "score": Kind(
        "Give every row its PD, score and reasons.",
        "loans.csv --model model.json --output scores.csv",
        ("model",),
    ),
    "validation": Kind(
        "Does the model still rank, and do its PDs hold?",
        "loans.csv --outcome default --model model.json",
        ("outcome|reference|previous-grade|cutoff", "model|pd|score"),
    ),
    "comparison": Kind(
        "Is another model better, and by how much money?",
        "loans.csv --outcome default --model model.json --challenger new.json --exposure amount",
        ("outcome", "model|pd", "challenger|challenger-pd"),
    ),
    "conservatism": Kind(
        "What margin do the PDs need, in money?",
        "loans.csv --outcome default --model model.json --exposure amount",
        ("outcome", "model|pd"),
    ),
    "tail-risk": Kind(
        "What could a badly placed cutoff cost?",
        "loans.csv --outcome default --exposure amount",
        ("outcome|losses", "exposure|losses"),
    ),
    "instability-map": Kind(
        "Where do like applicants get unlike PDs?",
        "loans.csv --model model.json --radii age=3,duration=6",
        ("model",),
    ),
    "stress": Kind(
        "How much could a book lose, and what capital covers it?",
        f"{_PANEL} --variables drawn,unemployment --method full",
        ("outcome", "account", "time", "model|variables"),
    ),
    "back-test": Kind(
        "Would the stress forecast have held in the past?",
        f"{_PANEL} --variables drawn,unemployment --horizon 3",
        ("outcome", "account", "time"),
    ),
    "reject-inference": Kind(
        "What do the rejects' unknown outcomes hide?",
        "loans.csv --outcome default --accepted approved=yes --variables age,duration",
        ("outcome",),
    ),
    "specification": Kind(
        "Has the model the right shape near the cutoff?",
        "loans.csv --outcome default --model model.json --cutoff 0.3",
        ("outcome", "model"),
    ),
    "experiment": Kind(
        "What would lending past the cutoff teach, and cost?",
        "loans.csv --outcome default --model model.json --cutoff 0.3",
        ("outcome", "model", "cutoff"),
    ),
    "prepare": Kind(
        "Make one portfolio from several files.",
        "loans.csv --join bureau.csv --on account --output joined.csv",
        ("stack|join|select|drop",),
    ),
}
