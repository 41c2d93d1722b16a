"""Programs that were written against earlier releases."""

from importlib import import_module
from pathlib import Path

import pytest

from scorerisk.formats.values import numbers
from scorerisk.moved import MOVED_NAMES

FOLDER = Path(__file__).parent


def test_every_released_name_can_still_be_imported():
    """Each line of the list has a module, and then its public names."""
    lines = [line.split() for line in (FOLDER / "released_names.txt").read_text().splitlines()]
    modules = {module: import_module(f"scorerisk.{module}") for module, *_ in lines}
    lost = [
        (module, name)
        for module, *names in lines
        for name in names
        if not hasattr(modules[module], name)
    ]
    assert (lost, len(modules) > 150) == ([], True)


def test_every_released_module_can_still_be_imported():
    """The list has the path of each module that any release had."""
    modules = (FOLDER / "released_modules.txt").read_text().split()
    lost = {}
    for module in modules:
        try:
            import_module(f"scorerisk.{module}")
        except ImportError as error:
            lost[module] = str(error)
    assert lost == {}
    assert len(modules) > 500


def test_a_moved_module_is_the_same_module():
    from scorerisk.analyses.stability import check  # isort: skip
    from scorerisk.formats import numbers as moved

    assert moved is numbers
    assert check is import_module("scorerisk.analyses.applications.check")
    with pytest.raises(ModuleNotFoundError):
        import_module("scorerisk.formats.never_there")


def test_a_name_that_moved_alone_is_the_same_thing():
    def at(path):
        module, _, name = path.rpartition(".")
        return getattr(import_module(f"scorerisk.{module}"), name)

    aliases = {
        "api.uploads.read_limits": "formats.reader_limits.read_limits",
        "jobs.runner.OverLimitError": "jobs.caps.OverLimitError",
        "quant.scoring.coarse.Wishes": "quant.scoring.coarse.BinningRules",
        "quant.tail.sampling.Doubt": "quant.tail.sampling.StandardError",
        "quant.tail.sampling.curve_doubts": "quant.tail.sampling.curve_errors",
        "quant.tail.sampling.pooled_doubt": "quant.tail.sampling.pooled_error",
        "reports.parts.Light": "reports.parts.LightCell",
    }
    assert [old for old, new in (MOVED_NAMES | aliases).items() if at(old) is not at(new)] == []
    with pytest.raises(AttributeError, match="never_there"):
        at("reports.headlines.never_there")


def test_the_released_example_runs_unchanged():
    names = {}
    exec((FOLDER / "released_example.txt").read_text(), names)
    assert names["checked"].auc == pytest.approx(names["fitted"].auc)
    assert 0 < names["tail"].measures[0].var < names["tail"].exposure
