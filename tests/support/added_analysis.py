"""Uses an analysis that lies outside the package, as if it had been added to it.

`python -m tests.support.added_analysis FOLDER` takes it from FOLDER/analyses, generates the modules
into FOLDER/library, and prints what each front end makes of `watch-list`.
"""

import io
import json
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path

import scorerisk.analyses
import scorerisk.library


def add(folder):
    scorerisk.analyses.__path__.append(str(folder / "analyses"))
    (folder / "library").mkdir()
    scorerisk.library.__path__.insert(0, str(folder / "library"))
    from tools.kinds import modules

    for path, source in modules().items():
        (folder / "library" / path.name).write_text(source)


def command(line):
    from scorerisk.cli.main import app

    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        app(line.split(), prog_name="scorerisk")
    return " ".join(printed.getvalue().split())


def front_ends(folder):
    from scorerisk.api.examples import EXAMPLES
    from scorerisk.api.jobs import job_routes
    from scorerisk.cli.request import build_request
    from scorerisk.console.forms import fields_of

    loans = folder / "loans.csv"
    result = scorerisk.watch_list(loans, outcome="bad", pd="pd", weight="count", above=0.4)
    form = fields_of("watch-list", {"bad": "bad"}, {"model_id": {"id": "Card"}})
    routes = {route.path: route.name for route in job_routes(typed=False).routes}
    return {
        "result": result.to_dict(),
        "summary": result.summary(80),
        "report": result.report(folder / "report.html").read_text(),
        "on_a_client": hasattr(scorerisk.Client, "watch_list"),
        "help": command("watch-list --help"),
        "request": build_request("watch-list", {}, {"outcome": ["bad"], "above": ["40%"]}, []),
        "form": {field.path: field.choices for field in form if field.is_common},
        "operation": routes["/v1/analyses/watch-list"],
        "examples": list(EXAMPLES["submit_watch_list"]),
    }


if __name__ == "__main__":
    add(Path(sys.argv[1]))
    print(json.dumps(front_ends(Path(sys.argv[1]))))
