"""Import paths of earlier releases, which go on working after their code has moved."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_PACKAGE = "scorerisk."

MOVED = {
    "analyses.amounts": "book.amounts",
    "analyses.applications": "",
    "analyses.applications.check": "checks.check",
    "analyses.applications.neighbours": "checks.neighbours",
    "analyses.applications.scores": "checks.scores",
    "analyses.applications.stored": "checks.stored",
    "analyses.experiment.shapes": "analyses.experiment.request analyses.experiment.result",
    "analyses.flat": "formats.tables.flat",
    "analyses.inputs": "",
    "analyses.inputs.amounts": "book.amounts",
    "analyses.inputs.binning": "fitting.binning",
    "analyses.inputs.closures": "book.closures",
    "analyses.inputs.codes": "book.codes",
    "analyses.inputs.cross_validation": "fitting.cross_validation",
    "analyses.inputs.edges": "book.edges",
    "analyses.inputs.fitted_logit": "fitting.logit",
    "analyses.inputs.fitted_scorecard": "fitting.scorecard",
    "analyses.inputs.grades": "book.grades",
    "analyses.inputs.groups": "book.groups",
    "analyses.inputs.importance": "fitting.importance",
    "analyses.inputs.leakage": "fitting.leakage",
    "analyses.inputs.outcomes": "book.outcomes",
    "analyses.inputs.panel": "book.panel",
    "analyses.inputs.panel_time": "book.panel_time",
    "analyses.inputs.pds": "book.pds book.in_sample",
    "analyses.inputs.plain_rules": "book.plain_rules",
    "analyses.inputs.policy": "checks.policy",
    "analyses.inputs.rules": "book.rules",
    "analyses.inputs.sampling": "book.sampling",
    "analyses.inputs.shared_variables": "fitting.shared_variables",
    "analyses.inputs.special_codes": "book.special_codes",
    "analyses.inputs.variables": "book.variables",
    "analyses.logit_fit": "fitting.logit",
    "analyses.model_import": "checks.model_import",
    "analyses.outcomes": "book.outcomes",
    "analyses.packets": "analyses.shard_bytes",
    "analyses.panel": "book.panel",
    "analyses.proof": "checks.proof",
    "analyses.proof_causes": "checks.proof_causes",
    "analyses.samples": "book.samples",
    "analyses.scorecard_fit": "fitting.scorecard",
    "analyses.scoring": "checks.scores",
    "analyses.stability": "",
    "analyses.stability.check": "checks.check",
    "analyses.stability.description": "analyses.instability_map.description",
    "analyses.stability.map": "analyses.instability_map.steps analyses.instability_map.analysis",
    "analyses.stability.map_shapes": (
        "analyses.instability_map.request analyses.instability_map.result"
    ),
    "analyses.stability.policy": "checks.policy",
    "analyses.validation.book": "analyses.validation.reference analyses.validation.loans",
    "analyses.validation.shapes": "analyses.validation.request analyses.validation.result",
    "analyses.variables": "book.variables",
    "api.console": "console.pages",
    "api.lanes": "api.front.lanes",
    "api.protocol": "api.front.protocol",
    "cli.client": "cli.runners cli.hosting",
    "cli.kinds": "analyses.registry",
    "api.session": "console.session",
    "api.trial": "console.trial",
    "formats.applications": "formats.values.applications",
    "formats.dates": "formats.values.dates",
    "formats.exports": "formats.tables.exports",
    "formats.hazard_spec": "formats.models.hazard",
    "formats.import_options": "formats.models.import_options",
    "formats.logit_spec": "formats.models.logit",
    "formats.numbers": "formats.values.numbers",
    "formats.onnx_levels": "formats.models.onnx.levels",
    "formats.onnx_spec": "formats.models.onnx.spec",
    "formats.periods": "formats.values.periods",
    "formats.pieces": "formats.models.piecewise",
    "formats.pmml": "formats.models.pmml",
    "formats.pmml.fields": "formats.models.pmml.fields",
    "formats.pmml.reading": "formats.models.pmml.reading",
    "formats.pmml.writing": "formats.models.pmml.writing",
    "formats.points": "formats.models.points.writing",
    "formats.points_import": "formats.models.points.reading",
    "formats.portfolio": "formats.tables.portfolio",
    "formats.scorecard_spec": "formats.models.scorecard",
    "formats.slots": "formats.models.rules",
    "formats.specs": "formats.models.specs",
    "formats.sql": "formats.models.sql",
    "formats.values.figures": "text.figures",
    "library.kinds.losses": "library.kinds",
    "library.kinds.portfolios": "library.kinds",
    "library.kinds.proving": "library.kinds",
    "library.kinds.scoring": "library.kinds",
    "library.kinds.selection": "library.kinds",
    "library.kinds.validating": "library.kinds",
    "library.server": "library.remote",
    "quant.lanes": "quant.vectors",
    "quant.scoring.levels": "text.spellings",
    "reports.capital": "reports.kinds.tail_risk reports.kinds.stress",
    "reports.figures": "text.figures",
    "reports.performance": (
        "reports.kinds.fit reports.kinds.score reports.kinds.validation "
        "reports.kinds.instability_map"
    ),
    "reports.selection": (
        "reports.kinds.rejects reports.kinds.specification reports.kinds.experiment"
    ),
}
"""Where each module is now. One that was split has several homes."""

MOVED_NAMES = {
    "cli.client.Json": "library.connection.Json",
    "library.results.Inputs": "library.results.ComputedFrom",
    "library.results.Outputs": "library.results.Products",
    "reports.capital.stress": "reports.kinds.stress.section",
    "reports.capital.tail_risk": "reports.kinds.tail_risk.section",
    "reports.headlines.all_lights": "reports.kinds.validation_tables.all_lights",
    "reports.headlines.best_design": "analyses.experiment.kind.best_design",
    "reports.headlines.highest": "reports.kinds.forecasts.highest",
    "reports.performance.fit": "reports.kinds.fit.section",
    "reports.performance.instability_map": "reports.kinds.instability_map.section",
    "reports.performance.score": "reports.kinds.score.section",
    "reports.performance.validation": "reports.kinds.validation.section",
    "reports.selection.experiment": "reports.kinds.experiment.section",
    "reports.selection.reject_inference": "reports.kinds.rejects.section",
    "reports.selection.specification": "reports.kinds.specification.section",
}
"""Single names that were renamed, or that left a module which is still there."""


def moved_names(module: str) -> Callable[[str], object]:
    """A `__getattr__` for the module, which imports a name's new home when it is asked for."""

    def find(name: str) -> object:
        path = MOVED_NAMES.get(f"{module.removeprefix(_PACKAGE)}.{name}")
        if path is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, new_name = path.rpartition(".")
        return getattr(import_module(_PACKAGE + home), new_name)

    return find


class MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(_PACKAGE) or name.removeprefix(_PACKAGE) not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = MOVED[module.__name__.removeprefix(_PACKAGE)].split()
        homes = [import_module(_PACKAGE + name) for name in names]
        if len(homes) == 1 and not hasattr(homes[0], "__path__"):
            sys.modules[module.__name__] = homes[0]  # the same module, so that patching it works
            return
        for home in reversed(homes):
            vars(module).update({name: each for name, each in vars(home).items() if name[0] != "_"})
        vars(module)["__getattr__"] = moved_names(module.__name__)
