"""What the variables of one points table share while they are read."""

from dataclasses import dataclass, field

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.piecewise import Answer
from scorerisk.formats.models.points.numbers import DecimalMark, Figures
from scorerisk.text.messages import Message


@dataclass
class TableFacts:
    options: ImportOptions
    figures: Figures
    mark: DecimalMark
    codes: dict[int, list[str]]
    """By the number of a row, what `special_codes` says that it stands for."""
    categorical: set[str]
    from_scorecardpy: bool
    remarks: dict[str, list[str]] = field(default_factory=dict)
    """By the code of a warning, the variables that it concerns."""

    def remark(self, code: str, variable: str) -> None:
        self.remarks.setdefault(code, []).append(variable)


@dataclass
class Fallbacks:
    """A variable's rules for `missing` and `other` values, with the label that gave each."""

    variable: str
    rules: dict[str, tuple[str, Answer]] = field(default_factory=dict)

    def set(self, rule: str, label: str, answer: Answer, *, may_repeat: bool = True) -> None:
        first, known = self.rules.setdefault(rule, (label, answer))
        if known != answer or (first != label and not may_repeat):
            raise InputError(
                "invalid_model",
                Message(
                    "{variable} has two bins for {rule} values, {names}. Keep one, or say in "
                    "`special_codes` which codes the other stands for.",
                    variable=quoted(self.variable),
                    rule=rule,
                    names=listed([first, label]),
                ),
            )

    def get(self, rule: str) -> Answer | None:
        return self.rules[rule][1] if rule in self.rules else None
