"""The commands. Each imports what it needs, so that `--help` answers at once."""

import os
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from scorerisk.analyses.registry import KINDS
from scorerisk.cli import keys
from scorerisk.cli.command import DataDir, KeepIn, Key, Url, command
from scorerisk.errors import InputError

app = typer.Typer(
    help="Model risk of credit scoring models.\n\nStart with `scorerisk demo`. Then, on a file of "
    f"your own:\n\nscorerisk tail-risk {KINDS['tail-risk'].example}",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_SERVICE = "The service"


class _Unparsed(TyperCommand):
    """Hands its arguments on. To build every kind's flags would slow every command down."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.args = list(args)
        return []


def _analysis(context: typer.Context) -> None:
    from scorerisk.cli.options import run_analysis

    kind = context.info_name if context.info_name in KINDS else None
    run_analysis(kind, context.args, context.command_path)


for _name, _kind in KINDS.items():
    app.command(_name, cls=_Unparsed, help=_kind.question, rich_help_panel="Analyses")(_analysis)


@app.command()
def demo(data_dir: KeepIn = None) -> None:
    """Start the service, and show the model risk of a real portfolio."""
    with command(data_dir) as settings:
        from scorerisk.cli.printing import messages

        messages.print("Starting the service on embedded Postgres...")
        from scorerisk.cli.demo import run_demo
        from scorerisk.cli.hosting import local_client

        # A demo must not leave its data in a server that the environment happens to name.
        embedded = settings.model_copy(update={"database_url": None})
        with local_client(embedded, data_dir, progress=True) as client:
            run_demo(client)


app.command("run", cls=_Unparsed, help="`run KIND FILE` is the same as `KIND FILE`.")(_analysis)


@app.command(no_args_is_help=True)
def dossier(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL", help="A stored id or alias, or the file that --model was given."
        ),
    ],
    report: Annotated[
        Path,
        typer.Option(
            "--report", "--output", metavar="FILE", help="Where to write it.", dir_okay=False
        ),
    ] = Path("dossier.html"),
    model_option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="As the file was imported with.")
    ] = None,
    url: Url = None,
    key: Key = None,
    data_dir: DataDir = None,
) -> None:
    """Write a model's latest analysis of each kind as one HTML page."""
    with command(data_dir) as settings:
        from scorerisk.cli import files, outputs
        from scorerisk.cli.printing import messages, safe
        from scorerisk.cli.runners import connected
        from scorerisk.library.files import save

        if not (url or settings.database_url or settings.data_dir.is_dir()):
            raise InputError(
                "nothing_stored",
                "A dossier is made of stored jobs. Give the --url or --data-dir that they were "
                "run with.",
            )
        outputs.require_folder(report)
        with connected(settings, url, key, settings.data_dir, workers=0) as client:
            model_id = str(files.load_model(client, model, model_option or []).id)
            kinds = client.get(f"/v1/models/{model_id}/risk-summary")["analyses"]
            if not kinds:
                raise InputError(
                    "no_result",
                    "No analysis of this model is stored here. Run one first, with the same --url "
                    "or --data-dir.",
                )
            save(report, client.dossier(model_id))
        messages.print(safe(f"Wrote {report}, with {', '.join(kinds)}."), soft_wrap=True)


@app.command(no_args_is_help=True)
def prove(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="Rows with the model's variables, and the original's results."
        ),
    ],
    model: Annotated[str, typer.Option(help="A model file, or a stored id or alias.")],
    pd: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The original system's PDs.")
    ] = None,
    score: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Its scores, in place of --pd.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="How far a PD may be off. For a score, a share of it.")
    ] = 1e-6,
    allow_refused: Annotated[
        bool, typer.Option("--allow-refused", help="Pass although it has no rule for some rows.")
    ] = False,
    model_option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="For the model's import.")
    ] = None,
    file_option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="For reading FILE.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the proof as JSON.")] = False,
    url: Url = None,
    key: Key = None,
    data_dir: DataDir = None,
) -> None:
    """Hold an imported model against its original system's own PDs or scores."""
    with command(data_dir) as settings:
        from scorerisk.cli import files, proving
        from scorerisk.cli.printing import print_json
        from scorerisk.cli.runners import chosen_runner, keeps

        if (pd is None) == (score is None):
            raise InputError("missing_option", "Give either --pd or --score.")
        is_kept = keeps(settings, url, data_dir)
        if not is_kept:
            files.require_files(file, model)
        request = {"pd": pd, "score": score, "tolerance": tolerance, "allow_refused": allow_refused}
        with chosen_runner(settings, url, key, data_dir, workers=0) as runner:
            proof = proving.prove(
                runner, file, file_option or [], model, model_option or [], request
            )
        if as_json:
            print_json(proof)
        else:
            proving.print_proof(proof, is_kept=is_kept)
    if not proof["passed"]:
        raise typer.Exit(1)


@app.command(rich_help_panel=_SERVICE)
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65_535, help="0 takes any that is free.")] = 8000,
    data_dir: DataDir = None,
    workers: Annotated[int, typer.Option(min=0, help="Jobs to run at once. 0: only the API.")] = 2,
) -> None:
    """Migrate the database, then run the API and job workers."""
    with command(data_dir, is_server=True) as settings:
        from scorerisk.cli.hosting import hosted_service
        from scorerisk.cli.printing import messages
        from scorerisk.cli.running import wait_for

        with hosted_service(settings, host, port, workers, with_lanes=True) as hosted:
            if not settings.admin_key:
                messages.print(f"The admin key is in {settings.admin_key_file}", soft_wrap=True)
            messages.print(f"Listening on {hosted.url}", soft_wrap=True)
            wait_for(hosted.ended)


@app.command(rich_help_panel=_SERVICE)
def worker(
    data_dir: DataDir = None,
    workers: Annotated[int, typer.Option(min=1, help="Jobs to run at once.")] = 1,
    host: Annotated[str, typer.Option(help="The address for --port.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="Answer /healthz and /readyz here.")
    ] = None,
) -> None:
    """Run jobs from the queue, on any machine that reaches the database."""
    with command(data_dir, is_server=True) as settings:
        from scorerisk.cli.printing import messages
        from scorerisk.cli.probes import answer_probes
        from scorerisk.cli.running import Part, bound, in_background, migrated_database, wait_for
        from scorerisk.jobs.worker import Worker

        with (
            nullcontext() if port is None else bound(host, port) as listener,
            migrated_database(settings) as (url, engine),
        ):
            engine.dispose()
            job_worker = Worker(url, settings, workers)
            parts: list[Part] = [job_worker.run]
            if listener:
                listener.listen()
                parts.append(partial(answer_probes, listener, lambda: job_worker.is_ready))
                messages.print(f"Listening on http://{host}:{listener.getsockname()[1]}")
            with in_background(*parts) as ended:
                wait_for(ended)


@app.command(rich_help_panel=_SERVICE)
def health(port: Annotated[int, typer.Option(min=1, max=65_535, help="Its port.")] = 8000) -> None:
    """End with status 0 if the API or the worker on this machine is ready."""
    from scorerisk.cli.probes import ready_status

    status = ready_status(port, tries_tls=bool(os.environ.get("SCORERISK_TLS_CERTIFICATE")))
    if status != 200:
        typer.echo(f"Port {port} {f'answers {status}' if status else 'does not answer'}.", err=True)
        raise typer.Exit(1)


@app.command(rich_help_panel=_SERVICE)
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database to this version's schema."""
    with command(data_dir) as settings:
        from scorerisk.cli.printing import messages
        from scorerisk.cli.running import migrated_database

        with migrated_database(settings):
            messages.print("The database is up to date.")


app.add_typer(keys.app, name="keys", rich_help_panel=_SERVICE)
