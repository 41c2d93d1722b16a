"""The command line of an analysis. It is built only when one is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from scorerisk.analyses.registry import KINDS
from scorerisk.cli.command import KeepIn, Key, Url
from scorerisk.cli.flags import FLAGS, FORMS, READING, flags_of
from scorerisk.cli.shared_flags import SHARED_FLAGS

_OUTPUT, _MORE = "Output", "Any other field, and other files"
_SHOWN_WITHOUT_A_KIND = ("outcome", "bad", "exposure", "model")


def _repeated(flag: str, shown: str, text: str) -> Any:
    return typer.Option(flag, metavar=shown, help=text, rich_help_panel=_MORE)


def _written(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text, dir_okay=False, rich_help_panel=_OUTPUT)


@dataclass(frozen=True)
class Shared:
    """What every kind takes."""

    report: Annotated[Path | None, _written("Write an HTML report.")]
    output: Annotated[
        Path | None,
        _written(
            "Write the tables (.xlsx), any model that the job fitted (.json, .pmml, .sql, .csv), "
            "or the scored or prepared rows (.csv, .parquet)."
        ),
    ]
    as_json: Annotated[
        bool | None, typer.Option("--json", help="Print the job as JSON.", rich_help_panel=_OUTPUT)
    ]
    spec: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The request as JSON. Flags override it.",
            exists=True,
            dir_okay=False,
            rich_help_panel=_MORE,
        ),
    ]
    settings: Annotated[
        list[str] | None, _repeated("--set", "FIELD=VALUE", "Such as binning.max_bins=6.")
    ]
    model_option: Annotated[
        list[str] | None,
        _repeated("--model-option", "NAME=VALUE", "For --model, such as default_class=bad."),
    ]
    challenger_option: Annotated[
        list[str] | None,
        _repeated("--challenger-option", "NAME=VALUE", "The same for --challenger."),
    ]
    other: Annotated[
        list[str] | None,
        _repeated("--other", "NAME=FILE", "A portfolio that the spec calls NAME."),
    ]
    other_option: Annotated[
        list[str] | None,
        _repeated("--other-option", "NAME.KEY=VALUE", "For reading it, such as loans.sheet=2024."),
    ]
    url: Url
    key: Key
    data_dir: KeepIn


def _flag_options(kind: str | None) -> dict[str, Any]:
    """Every flag is there, so that one of another kind can be refused by name."""
    if kind:
        shown = list(flags_of(kind).values())
    else:
        shown = [flag for flag in SHARED_FLAGS if flag.name in _SHOWN_WITHOUT_A_KIND]
    options = {
        flag.name: typer.Option(f"--{flag.name}", metavar=FORMS[flag.form].shown, help=flag.help)
        for flag in shown
    }
    hidden = {name: typer.Option(f"--{name}", hidden=True) for name in FLAGS if name not in options}
    return options | hidden


def _parameters(kind: str | None, *, asks_kind: bool) -> Iterator[Parameter]:
    def optional(name: str, annotation: Any) -> Parameter:
        return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    if asks_kind:
        named = Annotated[str, typer.Argument(metavar="KIND", help="The analysis.")]
        yield Parameter("kind", Parameter.KEYWORD_ONLY, annotation=named)
    file = typer.Argument(metavar="FILE", help="The portfolio: a file, or a stored id.")
    yield optional("file", Annotated[str | None, file])
    for name, option in _flag_options(kind).items():
        yield optional(_keyword(name), Annotated[list[str] | None, option])
    hints = get_type_hints(Shared, include_extras=True)
    for role in ("model", "challenger"):
        if kind and role not in flags_of(kind):
            hidden = typer.Option(f"--{role}-option", hidden=True)
            hints[f"{role}_option"] = Annotated[list[str] | None, hidden]
    yield from (optional(name, hint) for name, hint in hints.items())
    for name, text in READING.items():
        shown = "N" if name in ("header_row", "footer_rows") else "TEXT"
        option = typer.Option(metavar=shown, help=text, rich_help_panel="If FILE is read wrongly")
        yield optional(name, Annotated[str | None, option])


def _keyword(flag: str) -> str:
    return "field_" + flag.replace("-", "_")


def _help(kind: str | None) -> str:
    if kind:
        example = f"scorerisk {kind} {KINDS[kind].example}"
        return f"{KINDS[kind].question}\n\nFor example: {example}"
    kinds = "\n".join(f"{name:<18}{KINDS[name].question}" for name in KINDS)
    return (
        "Run one analysis on a portfolio, and print the result. `scorerisk KIND --help` shows all "
        f"the flags of a kind.\n\n\b\n{kinds}"
    )


def run_analysis(kind: str | None, arguments: list[str], program: str) -> None:
    """Without a `kind`, the arguments have it."""
    shown = kind or next((word for word in arguments if word in KINDS), None)

    def run(**values: Any) -> None:
        from scorerisk.cli.analysis import analyse

        analyse(
            kind or values["kind"],
            values["file"],
            {name: values[_keyword(name)] for name in FLAGS if values[_keyword(name)]},
            {name: values[name] for name in READING if values[name] is not None},
            Shared(**{field.name: values[field.name] for field in fields(Shared)}),
        )

    parameters = list(_parameters(shown, asks_kind=kind is None))
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command(help=_help(shown), no_args_is_help=True)(run)
    app(arguments, prog_name=program)
