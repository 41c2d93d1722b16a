"""The loss distributions of one run, for the portfolio or one segment, and their figures."""

from collections.abc import Mapping, Sequence

from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.result import (
    Attribution,
    Contribution,
    Decomposition,
    Histogram,
    SourceFigures,
    Sources,
    StressMeasure,
)
from scorerisk.analyses.stress.shards import Output, Overview, Run
from scorerisk.quant.arrays import Ints
from scorerisk.quant.stress.distribution import Distribution, Figure, shapley, subsets
from scorerisk.quant.stress.forecast import Source
from scorerisk.quant.stress.poisson_binomial import poisson_binomial
from scorerisk.quant.stress.sampling import merged
from scorerisk.quant.stress.weighted import WeightedDistribution

_BINS = 50

AnyDistribution = Distribution | WeightedDistribution


def _with_errors(**figures: Figure | None) -> dict[str, float | None]:
    values = {name: each.value if each else None for name, each in figures.items()}
    return values | {
        f"{name}_error": each.error if each else None for name, each in figures.items()
    }


def _plain(
    overview: Overview, run: Run, totals: Ints, segment: int | None
) -> dict[Source, Distribution]:
    own = totals.sum(axis=0) if segment is None else totals[segment]
    return {
        Source(variant) | extra: Distribution(own[2 * at + bool(extra)] / overview.common.scale)
        for at, variant in enumerate(run.variants)
        for extra in (Source.NONE, Source.VOLATILITY)
    }


def _weighted(
    options: StressOptions, overview: Overview, run: Run, totals: list[Ints], segment: int | None
) -> dict[Source, WeightedDistribution]:
    rounds, scale, found = overview.rounds[: len(totals)], overview.common.scale, {}
    sample = merged([each.sample for each in rounds])
    views = [
        each.effort.views(flat, len(run.variants))
        for each, flat in zip(rounds, totals, strict=True)
    ]
    for at, variant in enumerate(run.variants):
        both = [
            each.effort.losses(own, at, segment, options.seed)
            for each, own in zip(rounds, views, strict=True)
        ]
        sums, drawn = ([each / scale for each in kind] for kind in zip(*both, strict=True))
        found[Source(variant)] = WeightedDistribution(sums, sample, is_smooth=True)
        found[Source.VOLATILITY | variant] = WeightedDistribution(drawn, sample, is_smooth=False)
    return found


class Losses:
    def __init__(
        self,
        options: StressOptions,
        overview: Overview,
        run: Run,
        output: Output,
        segment: int | None = None,
        earlier: Sequence[Ints] = (),
    ) -> None:
        """`earlier` are the run's totals from the rounds before that of `output`."""
        members = slice(None) if segment is None else overview.segment == segment
        self._levels, self._is_whole = options.levels, segment is None
        self._pds, self._weight = output.pds[members], overview.weight[members]
        self.expected = float((self._pds * self._weight).sum())
        self.combined = Source(max(run.variants)) | Source.VOLATILITY
        self._simulated: Mapping[Source, AnyDistribution] = (
            _weighted(options, overview, run, [*earlier, output.totals], segment)
            if overview.rounds
            else _plain(overview, run, output.totals, segment)
        )

    def capital(self, level: float) -> Figure:
        losses = self.distribution(self.combined)
        return losses.var(level) - losses.mean

    def distribution(self, sources: Source) -> AnyDistribution:
        if sources == Source.VOLATILITY and self._weight.min() == self._weight.max():
            counts, probabilities = poisson_binomial(self._pds)
            return Distribution(counts * self._weight[0], probabilities)
        return self._simulated[sources]

    def figures(self, sources: Source) -> SourceFigures:
        losses, histogram = self.distribution(sources), None
        if self._is_whole:
            edges, shares = losses.histogram(_BINS)
            histogram = Histogram(edges=edges.tolist(), shares=shares.tolist())
        measures = []
        for level in self._levels:
            var, es, mean = losses.var(level), losses.es(level), losses.mean
            figures = _with_errors(
                var=var,
                es=es,
                var_ratio=var.over(mean),
                es_ratio=es.over(mean),
                var_capital=var - mean,
                es_capital=es - mean,
            )
            measures.append(StressMeasure(level=level, **figures))
        moments = _with_errors(mean=losses.mean, sd=losses.sd)
        return SourceFigures(**moments, exact=losses.exact, measures=measures, histogram=histogram)

    def _attribution(self, level: float) -> Attribution:
        """On the simulated distributions alone, which share their random numbers."""
        sources = list(self.combined)
        each = {subset: self._simulated[subset] for subset in subsets(sources)}
        var = {subset: losses.var(level) - losses.mean for subset, losses in each.items()}
        es = {subset: losses.es(level) - losses.mean for subset, losses in each.items()}
        var_parts, es_parts = shapley(var, sources), shapley(es, sources)
        contributions = {
            str(source.name).lower(): Contribution(
                **_with_errors(
                    var_capital=var_parts[source],
                    es_capital=es_parts[source],
                    var_share=var_parts[source].over(var[self.combined]),
                    es_share=es_parts[source].over(es[self.combined]),
                )
            )
            for source in sources
        }
        return Attribution(
            level=level,
            var_capital=var[self.combined].value,
            es_capital=es[self.combined].value,
            sources=contributions,
        )

    def decomposition(self) -> Decomposition:
        def optional(source: Source) -> SourceFigures | None:
            return self.figures(source) if source in self.combined else None

        sources = Sources(
            behavioural=self.figures(Source.BEHAVIOURAL),
            estimation=optional(Source.ESTIMATION),
            volatility=self.figures(Source.VOLATILITY),
            macro=optional(Source.MACRO),
            systematic=optional(Source.SYSTEMATIC),
            combined=self.figures(self.combined),
        )
        attribution = [self._attribution(level) for level in self._levels]
        return Decomposition(
            accounts=len(self._pds),
            expected_loss=self.expected,
            sources=sources,
            attribution=attribution,
        )
