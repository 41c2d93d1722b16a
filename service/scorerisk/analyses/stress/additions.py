"""What the full method adds to the paper's: closures, systematic shocks and chosen draws."""

from dataclasses import dataclass, field, replace
from typing import Any

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.book import Book
from scorerisk.analyses.stress.closures import closure_hazard
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.rounds import Drawing
from scorerisk.analyses.stress.shards import rows_of
from scorerisk.analyses.stress.systematic import systematic_source
from scorerisk.quant.arrays import Floats
from scorerisk.quant.compute import random_stream
from scorerisk.quant.stress.forecast import Accounts, Structure, central_paths
from scorerisk.quant.stress.processes import fit_processes
from scorerisk.quant.stress.rough import Miniature, stand_ins
from scorerisk.quant.stress.sampling import SharedSources


@dataclass(frozen=True)
class Additions:
    structure: Structure
    accounts: Accounts
    covariance_root: Floats | None
    drawing: Drawing | None = None
    """None for the paper's plain simulations."""
    described: dict[str, Any] = field(default_factory=dict)
    """Parts of the result that need no simulation."""


def add_to_paper(options: StressOptions, context: Context, book: Book) -> Additions:
    structure, accounts, root = book.structure, book.accounts, book.covariance_root
    if options.is_plain:
        return Additions(structure, accounts, root)
    described: dict[str, Any] = {}
    terms = len(structure.coefficients)
    if closing := closure_hazard(options, context, book.history, book.live, terms):
        structure = replace(
            structure, closing=closing.coefficients, closes_unseen=closing.is_unseen
        )
        accounts = replace(accounts, closing=closing.offsets)
        described["closures_seen"] = closing.seen

    rows, weights = stand_ins(accounts.weight, options.horizon, terms)
    few = replace(rows_of(accounts, rows), weight=weights)
    fit = fit_processes(
        rows_of(book.histories, rows), book.pooled, options.process, options.cap_roots
    )
    miniature = Miniature(structure, few, central_paths(structure, few, fit.process, book.paths))
    factor = None
    if options.systematic:
        shocked = systematic_source(options, context, book.history, miniature, root)
        factor, root = shocked.factor, shocked.covariance_root
        described["systematic"] = shocked.result.model_dump()
    every_term = terms + len(structure.baseline_coefficients)
    shared = SharedSources(options.horizon, every_term, root, book.macro, factor)
    # Defaults come from paths that went badly, so those decide what a slope's error costs.
    news = fit.process.news(options.horizon, random_stream(0, "stand-ins"))
    lively = Miniature(structure, few, central_paths(structure, few, fit.process, book.paths, news))
    drawing = Drawing(shared, lively.rough_loss(len(book.roles.macro)), book.covariance_root)
    return Additions(structure, accounts, root, drawing, described)
