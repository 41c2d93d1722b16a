"""Reading a model's XML, JSON or text in a helper process, under a cap on memory and time."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from scorerisk.errors import InputError, Notice
from scorerisk.formats.helpers import Helper, IdleHelpers, Report, StoppedError, answer_orders
from scorerisk.formats.models.files import read_model_file
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.specs import SPECS, ModelSpec, document_of
from scorerisk.formats.reader_limits import read_within
from scorerisk.formats.tables.options import Limits

_LARGE_BYTES = 1 << 20

_idle = IdleHelpers(most=1, seconds=120)


def read_model_apart(
    path: Path, options: ImportOptions, notices: list[Notice], limits: Limits
) -> ModelSpec:
    order = [str(path), options.model_dump(mode="json", exclude_unset=True), vars(limits)]
    helper, size = _idle.take() or Helper(__name__), path.stat().st_size
    try:
        answer = read_within(helper, order, limits, size, "SCORERISK_MAX_MODEL_SECONDS")
    except StoppedError as stop:
        raise InputError(
            "unreadable_file",
            f"The reader stopped (status {stop.status}). The file may be damaged, or too large for "
            "memory.",
        ) from None
    finally:
        if size > _LARGE_BYTES:  # Python would keep the memory that the file took
            helper.end()
        _idle.keep(helper)
    notices += [Notice(**notice) for notice in answer["notices"]]
    return SPECS.validate_python(answer["spec"])


def _answer(order: Any, _report: Report) -> object:
    path, options, limits = order
    notices: list[Notice] = []
    spec = read_model_file(Path(path), ImportOptions(**options), notices, Limits(**limits))
    return {"spec": document_of(spec), "notices": [asdict(notice) for notice in notices]}


def main() -> None:
    answer_orders(_answer)
