"""Running one analysis from the command line."""

from pathlib import Path

from scorerisk.analyses.registry import KINDS
from scorerisk.cli import files, outputs
from scorerisk.cli.client import connected
from scorerisk.cli.command import command
from scorerisk.cli.flags import FLAGS, PORTFOLIO_FLAGS
from scorerisk.cli.options import Shared
from scorerisk.cli.printing import messages, print_job, print_json, print_warnings, safe
from scorerisk.cli.request import Given, Json, build_request, read_spec, require_flags
from scorerisk.cli.wording import OF_AN_UPLOAD, Wording
from scorerisk.errors import InputError, listed
from scorerisk.library.files import save
from scorerisk.library.remote import Server, require_success

_WITHOUT_A_FILE = ("instability-map", "experiment")


def analyse(
    kind: str, file: str | None, given: Given, reading: dict[str, str], shared: Shared
) -> None:
    with command(shared.data_dir) as settings:
        request = _request(kind, file, given, shared)
        if reading and file is None:
            raise InputError("invalid_option", OF_AN_UPLOAD.text(f"`{min(reading)}` needs a FILE."))
        wording = Wording.of_kind(kind, given if shared.spec else None)
        models = {name: given[name][0] for name in ("model", "challenger") if name in given}
        flagged = {name: given[name][0] for name in PORTFOLIO_FLAGS if name in given}
        others = files.named_files(shared.other or [], shared.other_option or [], request, flagged)
        is_kept = bool(shared.url or shared.data_dir or settings.database_url)
        if not is_kept:
            files.require_files(file, *models.values(), *(each.source for each in others.values()))
        outputs.check(kind, shared.output, shared.report, is_kept=is_kept)

        with connected(settings, shared.url, shared.key, shared.data_dir) as client:
            names: dict[str, str | None] = {}
            if file is not None:
                portfolio = files.find_portfolio(client, file, reading, OF_AN_UPLOAD)
                names["data_name"] = portfolio["name"]
            files.upload_others(client, others, request)
            if file is not None:
                request["portfolio_id"] = portfolio["id"]
            for role, source in models.items():
                options = shared.model_option if role == "model" else shared.challenger_option
                stored = files.find_model(client, source, options or [], role)
                request[FLAGS[role].fields.get(kind, "model_id")] = stored["id"]
                names[f"{role}_name"] = stored["name"] or Path(source).name
            with wording.errors():
                if kind == "stress" and "fit" in request:
                    _fit_hazard(client, request, wording)
                job = client.run(kind, request)
                if shared.as_json:
                    print_json(job)
                require_success(job)
            if not shared.as_json and kind not in KINDS:
                print_json(job["result"], indent=1)
                print_warnings(job["warnings"])
            elif not shared.as_json:
                print_job(job | {"warnings": wording.notices(job["warnings"])}, **names)
            if shared.report:
                save(shared.report, client.report(job["id"]))
            if shared.output:
                outputs.write(client, job, shared.output)
        if is_kept and not shared.as_json:
            _say_what_is_stored(job)


def _request(kind: str, file: str | None, given: Given, shared: Shared) -> Json:
    if kind not in KINDS and not (shared.url and shared.spec):  # a newer server may know it
        raise InputError(
            "unknown_kind", f"KIND is {listed([kind])}, but must be one of {listed(KINDS, 30)}."
        )
    spec = read_spec(shared.spec) if shared.spec else {}
    request = build_request(kind, spec, given, shared.settings or [])
    if file is None and kind not in _WITHOUT_A_FILE and "portfolio_id" not in request:
        raise InputError("missing_option", f"{kind} needs a FILE: the portfolio, or a stored id.")
    if not shared.spec and not shared.settings:
        require_flags(kind, given)
    if kind == "stress" and "fit" in request and "model_id" in request:
        raise InputError("invalid_option", "Give --model, or --variables to fit one, but not both.")
    sources = (request.get(name) for name in ("model_id", "pd", "fit", "losses"))
    if kind == "tail-risk" and all(each is None for each in sources):
        request["fit"] = {}
    return request


def _fit_hazard(client: Server, request: Json, wording: Wording) -> None:
    """A stress job takes only a stored model. This one sees nothing after the forecast's start."""
    options = request.pop("fit")
    if not isinstance(options, dict):
        raise InputError("invalid_request", "`fit` must hold the options of a hazard's fit.")
    common = ("portfolio_id", "outcome", "panel", "as_of", "seed")
    options |= {name: request[name] for name in common if name in request}
    unnamed = {"name": "a hazard model fitted to this data", "cross_validate": False}
    fit = require_success(client.run("fit", unnamed | options | {"type": "hazard"}))
    print_warnings(wording.notices(fit["warnings"]), messages)
    request["model_id"] = fit["result"]["model_id"]


def _say_what_is_stored(job: Json) -> None:
    """The ids that a later command can take."""
    made = job["request"] | {name: each for name, each in job["result"].items() if each}
    fitted = made.get("model") or {}
    ids = {
        "Portfolio": made.get("portfolio_id"),
        "Model": made.get("model_id") or fitted.get("model_id"),
        "Job": job["id"],
    }
    for label, stored in ids.items():
        if stored:
            messages.print(safe(f"{label:<10}{stored}"), style="dim", soft_wrap=True)
