"""The command line of an analysis. It is built only when one is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from scorerisk.cli.command import KeepIn, Key, Url
from scorerisk.cli.flags import FLAGS, READING
from scorerisk.cli.kinds import KINDS

_OUTPUT, _MORE = "Output", "Any other field, and other files"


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
            "Write the tables (.xlsx), a fit's model (.json, .pmml, .sql, .csv), or the scored or "
            "prepared rows (.csv, .parquet)."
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


def _parameters(kind: str | None, *, asks_kind: bool) -> Iterator[Parameter]:
    """Every flag is there, so that one of another kind can be refused by name."""

    def optional(name: str, annotation: Any) -> Parameter:
        return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    if asks_kind:
        named = Annotated[str, typer.Argument(metavar="KIND", help="The analysis.")]
        yield Parameter("kind", Parameter.KEYWORD_ONLY, annotation=named)
    file = typer.Argument(metavar="FILE", help="The portfolio: a file, or a stored id.")
    yield optional("file", Annotated[str | None, file])
    for name, flag in FLAGS.items():
        is_shown = kind in flag.fields if kind else name in ("outcome", "bad", "exposure", "model")
        option = typer.Option(
            f"--{name}", metavar=flag.form.shown, help=flag.help, hidden=not is_shown
        )
        yield optional(_keyword(name), Annotated[list[str] | None, option])
    hints = get_type_hints(Shared, include_extras=True)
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
        return f"{KINDS[kind].summary}\n\nFor example: {example}"
    kinds = "\n".join(f"{name:<18}{each.summary}" for name, each in KINDS.items())
    return (
        "Run one analysis on a portfolio, and print the result. `scorerisk KIND --help` shows all "
        f"the flags of a kind.\n\n\b\n{kinds}"
    )


def run_analysis(kind: str | None, arguments: list[str], program: str) -> None:
    """Without a `kind`, the arguments have it."""
    shown = kind or next((each for each in arguments if each in KINDS), None)

    def run(**given: Any) -> None:
        from scorerisk.cli.analysis import analyse

        analyse(
            kind or given["kind"],
            given["file"],
            {name: given[_keyword(name)] for name in FLAGS if given[_keyword(name)]},
            {name: given[name] for name in READING if given[name] is not None},
            Shared(**{each.name: given[each.name] for each in fields(Shared)}),
        )

    parameters = list(_parameters(shown, asks_kind=kind is None))
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command(help=_help(shown), no_args_is_help=True)(run)
    app(arguments, prog_name=program)
