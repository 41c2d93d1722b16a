"""Moving a limit across a figure."""

from scorerisk.verdicts.lights import high_is_bad


def amber_then_red(figure, step, default):
    """Three pairs of limits that run as `default` does: neither passed, amber's, and both.

    Each differs from the one before in one limit alone.
    """
    if not high_is_bad(default):
        step = -step
    return [
        (figure + step, figure + 2 * step),
        (figure - 2 * step, figure + 2 * step),
        (figure - 2 * step, figure - step),
    ]
