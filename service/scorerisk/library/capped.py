"""The analyses in this process, within the limits that a server with the same settings keeps."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import structlog
from pydantic_core import to_json

from scorerisk.checks.model_import import import_model
from scorerisk.errors import InputError, ScoreriskError, TooLargeError, listed
from scorerisk.formats.json_limits import bounded_json
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.reader_limits import read_limits
from scorerisk.formats.tables.options import ReadOptions
from scorerisk.formats.tables.process import read_apart
from scorerisk.formats.tables.reader import ReadTable
from scorerisk.jobs.caps import stopped_at_the_caps
from scorerisk.library.data import Data
from scorerisk.library.files import readable
from scorerisk.library.keywords import Json
from scorerisk.library.local import InProcess
from scorerisk.library.models import Model
from scorerisk.library.refusals import validated
from scorerisk.quant.compute import using_threads
from scorerisk.settings import Settings


class Capped(InProcess):
    """For the main thread of a command, since a job that passes a cap is stopped by a signal.

    A file that could take much memory or time is read by a helper process, as on a server.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(max_work=settings.max_work, limits=read_limits(settings))
        self._settings = settings

    def _table(self, path: Path, options: ReadOptions) -> AbstractContextManager[ReadTable]:
        _require_size(path, self._settings.max_upload_bytes, "SCORERISK_MAX_UPLOAD_BYTES")
        return read_apart(path, options, self._limits)

    def load_data(self, source: Any, options: Json) -> Data:
        _refuse_unknown(options, [*ReadOptions.model_fields, "name"])
        return super().load_data(source, options)

    def load_model(self, source: Any, options: Json) -> Model:
        _refuse_unknown(options, list(ImportOptions.model_fields))
        settings, checked = self._settings, validated(ImportOptions, options)
        limits = replace(self._limits, seconds=settings.max_model_seconds)
        with readable(source) as path:
            _require_size(path, settings.max_model_bytes, "SCORERISK_MAX_MODEL_BYTES")
            model = Model.of(*import_model(path, checked, limits=limits))
        bounded_json(to_json(model.document), settings)
        return model

    def _prove(self, model: Model, sample: Data, options: Json) -> tuple[Model, list[Json]]:
        most = self._settings.max_batch
        if sample.rows > most:
            detail = f"A proof's sample may have {most:,} rows (SCORERISK_MAX_BATCH)."
            raise TooLargeError("batch_too_large", detail)
        return super()._prove(model, sample, options)

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            with using_threads(self._settings.threads), stopped_at_the_caps(self._settings):
                yield
        except ScoreriskError:
            raise
        except MemoryError:
            detail = "The job ran out of memory. Give it more, or make it smaller."
            raise ScoreriskError("out_of_memory", detail) from None
        except Exception:
            structlog.get_logger(__name__).exception("job.crashed")
            detail = "The job hit a fault in scorerisk. The log above says where."
            raise ScoreriskError("internal_error", detail) from None


def _refuse_unknown(options: Json, known: list[str]) -> None:
    unknown = [name for name in options if name not in known]
    if unknown:
        detail = f"There is no option {listed(unknown)}. There are {listed(sorted(known), 30)}."
        raise InputError("invalid_request", detail)


def _require_size(path: Path, most: int, setting: str) -> None:
    if path.stat().st_size > most:
        detail = f"The file is over the limit of {most:,} bytes ({setting})."
        raise TooLargeError("body_too_large", detail)
