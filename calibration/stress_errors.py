"""Is a stress forecast with `precision` right, and is its stated Monte Carlo error honest?"""

from functools import partial

import numpy as np

from calibration.support.books import Book
from calibration.support.studies import replicate, run, show
from scorerisk.quant.stress.distribution import Distribution

BOOKS = {
    "50 accounts": Book(50),
    "500 accounts, one of them a third of the book": Book(500, dominant=0.5),
    "2,000 accounts with about 3 defaults": Book(2_000, intercept=-8.6),
    "4,000 accounts": Book(4_000),
}
SEEDS = 100


def figures(result):
    """Each figure's value and stated error, by name."""
    found = {}
    for part, own in {"": result, "a segment's ": result.segments["risky"]}.items():
        for source, each in own.sources:
            if each and not each.exact and each.sd:
                measure = each.measures[0]
                for name, record in (("var_capital", measure), ("es", measure), ("mean", each)):
                    found[f"{part}{source} {name}"] = (
                        getattr(record, name),
                        getattr(record, f"{name}_error"),
                    )
        for source, each in own.attribution[0].sources.items():
            found[f"{part}{source} share"] = each.var_share, each.var_share_error
    return found


def estimate(book, with_shocks, seed):
    return figures(book.estimated(with_shocks, seed, segment="segment"))


def _study(name, book, with_shocks):
    runs = replicate(partial(estimate, book, with_shocks), SEEDS)
    values = {name: np.array([each[name] for each in runs]).T for name in runs[0]}
    plain = Distribution(replicate(partial(book.plain_losses, with_shocks), 10).ravel())
    print(f" {name}")
    for figure, truth in (("var_capital", plain.var(0.995) - plain.mean), ("es", plain.es(0.995))):
        found, errors = values[f"combined {figure}"]
        distances = (found - truth.value) / np.hypot(errors, truth.error)
        label = "capital" if figure == "var_capital" else "ES"
        bias = found.mean() / truth.value - 1
        show(
            f"{label}: mean over a million plain simulations', less 1",
            bias,
            truth.error / truth.value,
            form=".2%",
        )
        show(
            f"{label}: seeds within three errors of those",
            np.mean(np.abs(distances) < 3),
            low=0.97,
            form=".0%",
        )
    ratios = {
        name: np.sqrt(np.mean(errors**2)) / found.std(ddof=1)
        for name, (found, errors) in values.items()
        if found.std() > 1e-7 * np.abs(found).max()
    }
    show(
        "capital: stated error over the spread of seeds",
        ratios["combined var_capital"],
        low=0.7,
        high=1.4,
    )
    for choose, word in ((min, "lowest"), (max, "highest")):
        name = choose(ratios, key=ratios.get)
        show(f"{word} of {len(ratios)}: {name}", ratios[name], low=0.7, high=1.4)


def three_sources():
    """The paper's three sources, against its plain simulation"""
    for name, book in BOOKS.items():
        _study(name, book, False)


def with_shocks():
    """Estimation, shocks, closures and drawn defaults, against a simulation in NumPy"""
    for name, book in BOOKS.items():
        _study(name, book, True)


if __name__ == "__main__":
    run(three_sources, with_shocks)
