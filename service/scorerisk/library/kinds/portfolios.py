"""Reading portfolios, and making one from others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, cast

from scorerisk.library.data import Data
from scorerisk.library.keywords import DEFAULT, Options, given, with_hints
from scorerisk.library.runner import Runner

if TYPE_CHECKING:
    from scorerisk.library import typed
    from scorerisk.library.typed import (
        Names,
        Portfolio,
        SpecialCodes,
    )

Marks = Sequence[str | float]


class PortfolioKinds(Runner):
    @with_hints
    def read(
        self,
        data: Portfolio,
        *,
        name: str | None = DEFAULT,
        sheet: str | None = DEFAULT,
        delimiter: str | None = DEFAULT,
        decimal: Literal[".", ","] | None = DEFAULT,
        encoding: str | None = DEFAULT,
        date_format: str | None = DEFAULT,
        header_row: int | None = DEFAULT,
        footer_rows: int | None = DEFAULT,
        skip_lines: str | Sequence[int] | None = DEFAULT,
        columns: Names | None = DEFAULT,
        text_columns: Names | None = DEFAULT,
        special_codes: str | SpecialCodes | None = DEFAULT,
        missing_values: str | float | Marks | Mapping[str, str | float | Marks] | None = DEFAULT,
    ) -> Data:
        """Read a file or a frame once, for any function to use.

        Each keyword but `name` overrides a guess of the reader, whose doubts are in `warnings`.
        """
        return self._read_with(given(locals()))

    @with_hints
    def prepare(
        self,
        data: Portfolio,
        *,
        steps: Sequence[Options],
        name: str | None = DEFAULT,
    ) -> typed.Prepare:
        """Make a portfolio by joining, stacking, reshaping, filtering and filling.

        A step names another portfolio by `data`, as in `{"join": {"data": rates, "on": ["term"]}}`.
        The result's `data` is the new portfolio.
        """
        return cast("typed.Prepare", self._analyse("prepare", given(locals())))
