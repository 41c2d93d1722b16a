"""The commands. Each imports what it needs, so that `--help` and a remote `run` start at once."""

import json
from pathlib import Path
from typing import Annotated

import typer

from scorerisk.cli import files, keys
from scorerisk.cli.client import Json, local_client, remote_client, require_success
from scorerisk.cli.command import DataDir, command
from scorerisk.cli.printing import messages, print_job, print_warnings
from scorerisk.errors import InputError, listed
from scorerisk.settings import Settings

app = typer.Typer(
    help="Model risk of credit scoring models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

app.add_typer(keys.app, name="keys")

KeepIn = Annotated[
    Path | None,
    typer.Option("--data-dir", help="Keep the database here. By default it is temporary."),
]


@app.command()
def serve(
    host: str = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65_535)] = 8000,
    data_dir: DataDir = None,
    workers: Annotated[int, typer.Option(min=0, help="Jobs to run at once. 0: only the API.")] = 2,
) -> None:
    """Migrate the database, then run the API and job workers."""
    with command(data_dir, is_server=True) as settings:
        from scorerisk.cli.hosting import hosted_service

        with hosted_service(settings, host, port, workers) as hosted:
            if not settings.admin_key:
                messages.print(f"The admin key is in {settings.admin_key_file}", soft_wrap=True)
            messages.print(f"Listening on {hosted.url}", soft_wrap=True)
            hosted.ended.result()


@app.command()
def worker(
    data_dir: DataDir = None,
    workers: Annotated[int, typer.Option(min=1, help="Jobs to run at once.")] = 1,
) -> None:
    """Run jobs from the queue, on any machine that reaches the database."""
    with command(data_dir, is_server=True) as settings:
        from scorerisk.cli.running import in_background, migrated_database
        from scorerisk.jobs.worker import Worker

        with (
            migrated_database(settings) as (url, engine),
            in_background(Worker(url, engine, settings, workers).run) as ended,
        ):
            ended.result()


@app.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database to this version's schema."""
    with command(data_dir) as settings:
        from scorerisk.cli.running import migrated_database

        with migrated_database(settings):
            messages.print("The database is up to date.")


@app.command()
def run(
    kind: Annotated[str, typer.Argument(help="The analysis, such as tail-risk or fit.")],
    file: Annotated[Path, typer.Argument(help="The portfolio.", exists=True, dir_okay=False)],
    spec: Annotated[
        Path,
        typer.Option(
            help="The request as JSON, without portfolio_id.", exists=True, dir_okay=False
        ),
    ],
    model: Annotated[
        Path | None,
        typer.Option(
            help="A model to use: a spec, PMML, ONNX or points.", exists=True, dir_okay=False
        ),
    ] = None,
    model_option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="For importing --model, such as default_class=bad."
        ),
    ] = None,
    url: Annotated[
        str | None, typer.Option(help="A running service. By default one is started.")
    ] = None,
    key: Annotated[
        str | None,
        typer.Option(envvar="SCORERISK_KEY", help="For --url. By default the admin key."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the job as JSON.")] = False,
    report: Annotated[
        Path | None, typer.Option(help="Write an HTML report here.", dir_okay=False)
    ] = None,
    data_dir: KeepIn = None,
    columns: Annotated[str | None, typer.Option(help="a,b,c for a file with no header.")] = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date_format: str | None = None,
    header_row: int | None = None,
    footer_rows: int | None = None,
    text_columns: str | None = None,
    special_codes: str | None = None,
    skip_lines: str | None = None,
    other: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FILE", help="A further portfolio. The spec has NAME for its id."
        ),
    ] = None,
    other_option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME.OPTION=VALUE", help="For reading an --other, such as loans.sheet=2024."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(help="Write the prepared portfolio to this .csv or .parquet.", dir_okay=False),
    ] = None,
) -> None:
    """Upload a portfolio, run one analysis on it, and print the result."""
    overrides = {
        "columns": columns,
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "date_format": date_format,
        "header_row": header_row,
        "footer_rows": footer_rows,
        "text_columns": text_columns,
        "special_codes": special_codes,
        "skip_lines": skip_lines,
    }
    with command(data_dir) as settings:
        request = _read_json(spec)
        others = files.named_files(other or [], other_option or [], request)
        files.check_output(kind, output, is_kept=bool(url or data_dir or settings.database_url))
        if url is None:
            _require_kind(kind)
        connected = (
            remote_client(url, key or _admin_key(settings))
            if url
            else local_client(settings, data_dir)
        )
        with connected as client:
            portfolio = client.upload(
                file, **{name: str(each) for name, each in overrides.items() if each is not None}
            )
            print_warnings(portfolio["warnings"], messages)
            files.upload_others(client, others, request)
            if model:
                imported = client.call(
                    "POST",
                    "/v1/models/import",
                    content=model.read_bytes(),
                    params=[each.partition("=")[::2] for each in model_option or ()],
                ).json()
                print_warnings(imported["warnings"], messages)
                request["model_id"] = imported["id"]
            job = client.run(kind, request | {"portfolio_id": portfolio["id"]})
            if output and job["result"]:
                files.save_rows(client, job["result"]["portfolio_id"], output)
            page = (
                client.call("GET", f"/v1/jobs/{job['id']}/report")
                if report and job["result"]
                else None
            )
        if as_json:
            print(json.dumps(job))
        require_success(job)
        if not as_json:
            print_job(job)
        if report and page:
            files.save(report, page.content)


@app.command()
def demo(data_dir: KeepIn = None) -> None:
    """Start the service, and show the model risk of a real portfolio."""
    with command(data_dir) as settings:
        messages.print("Starting the service on embedded Postgres...")
        from scorerisk.cli.demo import run_demo

        # A demo must not leave its data in a server that the environment happens to name.
        with local_client(settings.model_copy(update={"database_url": None}), data_dir) as client:
            run_demo(client)


def _read_json(path: Path) -> Json:
    try:
        document = json.loads(path.read_bytes())
        json.dumps(document, allow_nan=False, ensure_ascii=False).encode()
    except ValueError as error:
        raise InputError("malformed_json", f"{path} is not valid JSON: {error}.") from error
    if not isinstance(document, dict):
        raise InputError("malformed_json", f"{path} must hold one JSON object.")
    return document


def _require_kind(kind: str) -> None:
    from scorerisk.analyses.registry import ANALYSES

    if kind not in ANALYSES:
        raise InputError(
            "unknown_kind", f"KIND is {listed([kind])}, but must be one of {listed(ANALYSES)}."
        )


def _admin_key(settings: Settings) -> str:
    path = settings.admin_key_file
    if settings.admin_key:
        return settings.admin_key.get_secret_value().strip()
    if path.is_file():
        return path.read_text().strip()
    raise InputError("key_required", "--url needs a key: set SCORERISK_KEY, or pass --key.")
