"""A portfolio that is being read, and the warnings that reading it gives."""

from collections.abc import Iterable, Mapping

import numpy as np

from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.special_codes import likely_codes, likely_codes_notice
from scorerisk.quant.arrays import Column, Floats, is_missing
from scorerisk.quant.scoring.effects import Binned, Categorical, Effect, Linear
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.trees.forest import Forest
from scorerisk.text.messages import Message


class BookContext:
    """The part of a run's `Context` that the readers of loans and the fits need."""

    portfolio: Portfolio | None
    rows: int
    warnings: list[Notice]
    fitted_to: dict[str, str]

    @property
    def data(self) -> Portfolio:
        if self.portfolio is None:
            raise InputError("portfolio_required", Message("This analysis needs `portfolio_id`."))
        return self.portfolio

    def warn(self, code: str, detail: str) -> None:
        self.note([Notice(code, detail)])

    def note(self, notices: list[Notice]) -> None:
        self.warnings += [each for each in dict.fromkeys(notices) if each not in self.warnings]

    def warn_of_unseen(self, effects: Iterable[Effect], columns: Mapping[str, Column]) -> None:
        """Of levels and special codes that the model has no rule of their own for."""
        codes = {}
        for effect in effects:
            values = columns[effect.name]
            if not isinstance(effect, Categorical):
                codes[effect.name] = self._unknown_codes(effect, np.asarray(values))
            elif effect.other is not None and (count := int(effect.unseen(values).sum())):
                self.warn(
                    "unseen_level",
                    Message(
                        "{name} was scored by the `other` rule in {rows}.",
                        plain="{name} was scored by the model's rule for other levels in {rows}.",
                        name=quoted(effect.name),
                        rows=counted(count, "row"),
                    ),
                )
        remedy = "The model has no rule for them, so scored them as ordinary numbers."
        self.note(likely_codes_notice(codes, remedy))

    def warn_of_values(self, model: Model, columns: Mapping[str, Column]) -> None:
        """As `warn_of_unseen`, and of blanks that the model takes for 0. Trees can part a special
        code from the rest by themselves."""
        self.warn_of_unseen(
            (
                it
                for it in model.effects
                if isinstance(it, Categorical) or not isinstance(model, Forest)
            ),
            columns,
        )
        if names := [it for it in sorted(model.missing_as_zero) if is_missing(columns[it]).any()]:
            detail = Message(
                "{names} has blanks. The model saw none in training, and takes 0.",
                names=listed(names),
            )
            self.warn("missing_as_zero", detail)

    def _unknown_codes(self, effect: Linear | Binned, values: Floats) -> list[float]:
        """An end bin may be meant for a code. A slope is not, so there a likely one counts."""
        name = self.data.resolve(effect.name, "The model")
        declared = [each for each in self.data.special_codes.get(name, ()) if each in values]
        likely = likely_codes(values, list(effect.special)) if isinstance(effect, Linear) else []
        return sorted({*declared, *likely} - set(effect.special))
