"""The steps of `score`."""

import numpy as np
import pyarrow as pa

from scorerisk.analyses.base import Context
from scorerisk.analyses.score.request import ScoreOptions
from scorerisk.analyses.score.result import ScoreQuantile, ScoreResult
from scorerisk.errors import InputError, counted, listed
from scorerisk.fitting.importance import importance
from scorerisk.formats.models.specs import scoring_model
from scorerisk.quant.scoring.reasons import MOST_REASONS, rank_shortfalls
from scorerisk.text.messages import Message

_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


_BLOCK_ROWS = 100_000


def _kept(options: ScoreOptions, context: Context) -> list[str]:
    names = [context.data.resolve(name, Message("`keep`")) for name in options.keep]
    own = {"row", "pd", "score", *(f"reason_{rank + 1}" for rank in range(MOST_REASONS))}
    if clash := own & set(names):
        raise InputError(
            "ambiguous_column",
            Message(
                "`keep` has {clash}, which the table of scores has too.",
                clash=listed(sorted(clash)),
            ),
        )
    return names


def check(options: ScoreOptions, context: Context) -> ScoreOptions:
    _kept(options, context)
    context.data.columns_for(scoring_model(context.model).effects)
    return options


def run(options: ScoreOptions, context: Context) -> ScoreResult:
    model, rows = scoring_model(context.model), context.data.rows
    columns = context.data.columns_for(model.effects)
    if options.unscorable == "error":
        log_odds = model.log_odds(columns, rows)
    else:
        log_odds = model.unchecked_log_odds(columns, rows)
    scored = np.isfinite(log_odds)
    if not scored.any():
        model.log_odds(columns, rows)  # refuses, with the cause
    if not scored.all():
        context.warn(
            "unscored_rows",
            Message(
                "The model has no rule for {rows}, from row {first}.",
                rows=counted(int((~scored).sum()), "row"),
                first=scored.argmin() + 1,
            ),
        )
    context.warn_of_values(model, columns)

    reasons = np.full((rows, MOST_REASONS), -1, np.int16)
    for start in range(0, rows, _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        own = {name: each[block] for name, each in columns.items()}
        ranked = rank_shortfalls(model, model.contributions(own, len(scored[block]), None)).effects
        reasons[block, : ranked.shape[1]] = np.where(scored[block, None], ranked, -1)
        context.progress(start / rows)
    names = [effect.name for effect in model.effects]
    pds = model.pd(log_odds)
    table = {"row": np.arange(1, rows + 1)} | {
        name: context.data.values(name) for name in _kept(options, context)
    }
    table |= {
        "pd": pa.array(pds, mask=~scored),
        "score": pa.array(model.score(log_odds), mask=~scored),
    }
    for rank, codes in enumerate(reasons.T, 1):
        parts = np.array_split(codes, 1 + rows // 1_000_000)  # one array holds 2 GiB of text
        table[f"reason_{rank}"] = pa.chunked_array(
            pa.array(names, pa.string()).take(pa.array(part, mask=part < 0)) for part in parts
        )
    context.tables["scores"] = pa.table(table)

    points = np.quantile(log_odds[scored], _QUANTILES)
    firsts = np.bincount(reasons[reasons[:, 0] >= 0, 0], minlength=len(names))
    return ScoreResult(
        rows=rows,
        scored=int(scored.sum()),
        mean_pd=pds[scored].mean(),
        quantiles=[
            ScoreQuantile(level=level, pd=pd, score=score)
            for level, pd, score in zip(
                _QUANTILES, model.pd(points), model.score(points), strict=True
            )
        ],
        first_reasons=dict(zip(names, firsts.tolist(), strict=True)),
        importance=importance(model, columns, np.flatnonzero(scored)),
    )
