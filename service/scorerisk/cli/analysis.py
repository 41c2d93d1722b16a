"""Running one analysis from the command line."""

from collections.abc import Mapping
from datetime import UTC, datetime

from scorerisk.analyses.registry import KINDS
from scorerisk.cli import files, outputs
from scorerisk.cli.command import command
from scorerisk.cli.flags import FLAGS, PORTFOLIO_FLAGS
from scorerisk.cli.options import Shared
from scorerisk.cli.printing import print_job_json, print_result, print_stored_ids
from scorerisk.cli.request import Given, Json, build_request, read_spec, require_flags
from scorerisk.cli.runners import chosen_runner, keeps
from scorerisk.cli.wording import OF_AN_UPLOAD, Wording
from scorerisk.errors import InputError, listed
from scorerisk.library.files import name_of
from scorerisk.library.results import Result
from scorerisk.library.runner import Runner
from scorerisk.library.task import JobFailedError
from scorerisk.text.messages import Message


def analyse(
    kind: str, file: str | None, given: Given, reading: dict[str, str], shared: Shared
) -> None:
    """`given` has the flags of the request's fields, and `reading` those for reading `file`."""
    with command(shared.data_dir) as settings:
        request = _request(kind, file, given, shared)
        _refuse_reading_without_a_file(file, reading)
        models = _sources(given, ("model", "challenger"))
        flagged = _sources(given, PORTFOLIO_FLAGS)
        others = files.named_files(shared.other or [], shared.other_option or [], request, flagged)
        is_kept = keeps(settings, shared.url, shared.data_dir)
        if not is_kept:
            files.require_files(
                file, *models.values(), *(other.source for other in others.values())
            )
        outputs.check(kind, shared.output, shared.report, is_kept=is_kept)

        wording = Wording.of_kind(
            kind, given if shared.spec else None, has_used_set=bool(shared.settings)
        )
        with chosen_runner(settings, shared.url, shared.key, shared.data_dir) as runner:
            data = {}
            if file is not None:
                data["portfolio_id"] = files.load_data(runner, file, reading, OF_AN_UPLOAD)
            request = files.with_others(runner, others, request) | data
            request |= _load_models(runner, kind, models, shared)
            with wording.errors():
                if not is_kept:
                    files.refuse_stored_ids(kind, request)
                result = _run(runner, kind, request, models, as_json=bool(shared.as_json))
            if not shared.as_json:
                print_result(result, wording)
            outputs.write(result, shared.output, shared.report)
        if is_kept and not shared.as_json:
            print_stored_ids(result.job, result.ids_in_summary())


def _request(kind: str, file: str | None, given: Given, shared: Shared) -> Json:
    if kind not in KINDS and not (shared.url and shared.spec):  # a newer server may know it
        raise InputError(
            "unknown_kind", f"KIND is {listed([kind])}, but must be one of {listed(KINDS, 30)}."
        )
    spec = read_spec(shared.spec) if shared.spec else {}
    request = build_request(kind, spec, given, shared.settings or [])
    needs_file = kind not in KINDS or KINDS[kind].needs_file
    if needs_file and file is None and "portfolio_id" not in request:
        raise InputError("missing_option", f"{kind} needs a FILE: the portfolio, or a stored id.")
    if not shared.spec and not shared.settings:
        require_flags(kind, given)
    if kind == "stress" and isinstance(request.get("fit"), dict):
        for name in request.keys() & {"as_of", "seed"}:  # these flags are for the fit too
            request["fit"].pop(name, None)
    return request


def _refuse_reading_without_a_file(file: str | None, reading: dict[str, str]) -> None:
    if reading and file is None:
        detail = Message("`{option}` needs a FILE.", option=min(reading))
        raise InputError("invalid_option", OF_AN_UPLOAD.text(detail))


def _sources(given: Given, flags: tuple[str, ...]) -> dict[str, str]:
    """The file, id or alias that each of these flags names, if it was given."""
    return {flag: given[flag][0] for flag in flags if flag in given}


def _load_models(runner: Runner, kind: str, sources: Mapping[str, str], shared: Shared) -> Json:
    """Each under its field of the request."""
    options = {"model": shared.model_option, "challenger": shared.challenger_option}
    return {
        FLAGS[role].fields[kind]: files.load_model(runner, source, options[role] or [], role)
        for role, source in sources.items()
    }


def _run(
    runner: Runner, kind: str, request: Json, models: Mapping[str, str], *, as_json: bool
) -> Result:
    """With `as_json` the job is printed, also if it fails."""
    names = {role: name_of(source) for role, source in models.items()}
    started = datetime.now(UTC)
    try:
        result = runner.analyse(kind, request, names)
    except JobFailedError as failure:
        if as_json:
            print_job_json(failure.job, started)
        raise
    if as_json:
        print_job_json(_naming_its_hazard(result.job), started)
    return result


def _naming_its_hazard(job: Json) -> Json:
    """Programs take a fitted hazard's id from the request, which can then be sent again."""
    if job["kind"] != "stress" or not job["result"].get("model_id"):
        return job
    named = {"model_id": job["result"]["model_id"], "fit": None}
    return job | {"request": job["request"] | named}
