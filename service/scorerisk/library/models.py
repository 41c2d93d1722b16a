"""A model as a value, and its files."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.library.files import FilePath, save
from scorerisk.library.keywords import Json
from scorerisk.text.messages import Message

if TYPE_CHECKING:
    from scorerisk.formats.models.specs import ModelSpec

Format = Literal["json", "points", "pmml", "sql", "onnx"]

_ENDINGS: dict[str, Format] = {
    ".json": "json",
    ".csv": "points",
    ".pmml": "pmml",
    ".xml": "pmml",
    ".sql": "sql",
    ".onnx": "onnx",
}


@dataclass(frozen=True, repr=False)
class Model:
    """A model that any function takes. The fields of its spec are its attributes too."""

    document: Json
    """The spec as JSON, as a server stores it."""
    warnings: list[Notice] = field(default_factory=list, compare=False)
    """What was assumed or lost as it was read."""
    id: str | None = field(default=None, compare=False)
    """On the server at `url`, if it came from one."""
    url: str | None = field(default=None, compare=False)
    fitted_to: tuple[str, str] | None = field(default=None, compare=False)
    """If it was fitted in this process: the hash of the data, and the column of the outcome."""
    proof: Json | None = field(default=None, compare=False)
    """How it last compared with the system that it came from. See `prove`."""

    @classmethod
    def of(cls, spec: "ModelSpec", notices: Sequence[Notice] = ()) -> "Model":
        from scorerisk.checks.scores import model_notices
        from scorerisk.formats.models.specs import document_of

        return cls(document_of(spec), [*notices, *model_notices(spec)])

    @property
    def name(self) -> str | None:
        return self.document.get("name")

    @property
    def type(self) -> str:
        return str(self.document["type"])

    @cached_property
    def spec(self) -> "ModelSpec":
        from scorerisk.formats.models.specs import SPECS

        return SPECS.validate_python(self.document)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("document", "spec") or not hasattr(self.spec, name):
            raise AttributeError(f"A model has no attribute {name!r}.")
        return getattr(self.spec, name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.document})

    def __repr__(self) -> str:
        variables = self.document.get("variables") or self.document.get("coefficients")
        parts = [self.type, *([counted(len(variables), "variable")] if variables else [])]
        parts += [counted(len(self.warnings), "warning")] if self.warnings else []
        name = f" {quoted(self.name)}" if self.name else ""
        return f"<scorerisk.Model{name}: {', '.join(parts)}>"

    def export(self, format: Format = "json") -> bytes:
        """A file's content. `points` is CSV, and only an ONNX model gives `onnx`."""
        if format not in get_args(Format):
            raise InputError(
                "invalid_option",
                Message("`format` must be one of {formats}.", formats=listed(get_args(Format))),
            )
        if format == "json":
            return json.dumps(self.document, indent=1).encode()
        from scorerisk.formats.models.exports import exported

        return exported(self.spec, format)

    def save(self, path: FilePath, format: Format | None = None) -> Path:
        """The format follows from the ending. JSON keeps everything, and `model` reads it back."""
        format = format or _ENDINGS.get(Path(path).suffix.lower())
        if format is None:
            raise InputError(
                "invalid_option",
                Message(
                    "Give `format`, or a path that ends in one of {endings}.",
                    endings=listed(_ENDINGS),
                ),
            )
        return save(path, self.export(format))
