"""The API, the library and the command give the same answer, or refuse with the same code."""

import json
import re
from pathlib import Path

import pytest

import scorerisk
from scorerisk.analyses.references import refs_of
from scorerisk.analyses.registry import KINDS
from tests.properties.answers import assert_same, leaves, mapped
from tests.properties.cases import BOOK, CARDS, CASES, LOANS, VARIABLES, Case
from tests.support.commands import run_in_process

ONE_OF_EACH_KIND = {case.kind: case for case in reversed(CASES.values())}
WITHOUT_A_MODEL = Case(
    "tail-risk",
    {
        "data": LOANS[[*VARIABLES, "c_amount", "c_default"]],
        "outcome": "c_default",
        "exposure": "c_amount",
    },
)
AGREEING = ONE_OF_EACH_KIND | {"tail-risk without a model": WITHOUT_A_MODEL}


class OnDisk:
    """A case with its frames and models in files, so that all front ends read the same bytes."""

    def __init__(self, case, folder):
        self.kind, self.folder, self.portfolios = case.kind, folder, []
        self.keywords = mapped(case.keywords, frame=self._written)
        self.refs = refs_of(KINDS[case.kind].analysis.request)
        self.models = {}
        for ref in self.refs.values():
            if ref.sort == "model" and ref.role in self.keywords:
                path = folder / f"{ref.role}.json"
                path.write_text(json.dumps(self.keywords[ref.role]))
                self.keywords[ref.role] = self.models[ref.role] = str(path)

    def _written(self, frame):
        path = self.folder / f"book-{len(self.portfolios)}.csv"
        frame.to_csv(path, index=False)
        self.portfolios.append(str(path))
        return str(path)

    def _request(self, ids):
        """The JSON of the request, with an id for each file."""
        fields = {ref.role: field for field, ref in self.refs.items()} | {"data": "portfolio_id"}
        keywords = mapped(self.keywords, text=lambda text: ids.get(text, text))
        request = {fields.get(name, name): value for name, value in keywords.items()}
        return mapped(request, text=lambda text: "portfolio_id" if text == "data" else text)

    def by_library(self):
        try:
            return Case(self.kind, self.keywords).run().job
        except scorerisk.ScoreriskError as error:
            return {"error": {"code": error.code}}

    def by_api(self, api):
        ids = {
            path: api.upload(Path(path).read_bytes(), name=Path(path).name)
            for path in self.portfolios
        }
        ids |= {
            path: api.register(json.loads(Path(path).read_text())) for path in self.models.values()
        }
        response = api.post(f"/v1/analyses/{self.kind}", json=self._request(ids))
        if response.is_error:
            return {"error": response.json()}
        return api.finished(response.json()["id"])

    def by_command(self):
        names = {path: Path(path).stem for path in self.portfolios if path != self.keywords["data"]}
        request = self._request(names)
        spec = {
            name: value
            for name, value in request.items()
            if value not in (self.keywords["data"], *self.models.values())
        }
        (self.folder / "spec.json").write_text(json.dumps(spec))
        flags = [f"--{role}={path}" for role, path in self.models.items()]
        flags += [f"--other={name}={path}" for path, name in names.items()]
        return job_of_the_command(
            self.kind, self.keywords["data"], "--spec", self.folder / "spec.json", *flags
        )


def job_of_the_command(*arguments):
    ended = run_in_process(*arguments, "--json")
    if ended.returncode:
        return {"error": {"code": re.search(r"error \((\w+)\)", ended.stderr)[1]}}
    return json.loads(ended.stdout)


def what_must_agree(job):
    assert not job.get("error")
    hashes = {name: value for name, value in job["provenance"].items() if "prepared" not in name}
    assert "portfolio_sha256" in hashes
    return leaves({"result": job["result"], "warnings": job["warnings"], "provenance": hashes})


def assert_agree(*jobs):
    first, *others = map(what_must_agree, jobs)
    for other in others:
        assert_same(first, other, tolerance=0)


@pytest.mark.parametrize("name", AGREEING)
def test_they_give_the_same_answer(name, api, tmp_path):
    case = OnDisk(AGREEING[name], tmp_path)
    assert_agree(case.by_api(api), case.by_library(), case.by_command())


def misspelt(case):
    """With no column of its data under the name that the request or the model has for it."""
    data = case.keywords["data"]
    return case.with_keywords(data=data.set_axis([f"x{at}" for at in range(data.shape[1])], axis=1))


def assert_refuse(case, api, code):
    jobs = {"API": case.by_api(api), "library": case.by_library(), "command": case.by_command()}
    assert {name: job["error"]["code"] for name, job in jobs.items()} == dict.fromkeys(jobs, code)


@pytest.mark.parametrize("kind", KINDS)
def test_they_refuse_a_column_that_is_not_there(kind, api, tmp_path):
    assert_refuse(OnDisk(misspelt(ONE_OF_EACH_KIND[kind]), tmp_path), api, "column_not_found")


REFUSED = {
    "invalid_request": Case("conservatism", BOOK | {"pd": "c_pd", "confidence": 95}),
    "value_out_of_range": Case("validation", BOOK | {"pd": "c_age"}),
    "wrong_model_type": CASES["stress in full"].with_keywords(
        model=CASES["score"].keywords["model"]
    ),
    "one_class": Case("fit", BOOK | {"data": LOANS.assign(c_default=0), "variables": VARIABLES}),
    "no_rejects": Case(
        "reject-inference", {"data": LOANS.dropna(), "outcome": "c_default", "variables": VARIABLES}
    ),
}


@pytest.mark.parametrize("code", REFUSED)
def test_they_refuse_with_the_same_code(code, api, tmp_path):
    assert_refuse(OnDisk(REFUSED[code], tmp_path), api, code)


def test_flags_for_a_tail_without_a_model_give_what_the_keywords_give(tmp_path):
    case = OnDisk(WITHOUT_A_MODEL, tmp_path)
    flags = ["--outcome", "c_default", "--exposure", "c_amount"]
    assert_agree(case.by_library(), job_of_the_command("tail-risk", case.keywords["data"], *flags))


def test_a_stress_that_fits_its_hazard_equals_a_fit_and_then_a_stress(tmp_path):
    CARDS.to_csv(path := tmp_path / "cards.csv", index=False)
    variables = ["c_drawn", "c_unemployment"]
    panel = {
        "outcome": "c_default",
        "panel": {"account": "c_account", "time": "c_month"},
        "as_of": 15,
    }
    forecast = {"horizon": 3, "method": "paper", "simulations": 500}

    in_one = scorerisk.stress(path, **panel, **forecast, fit={"variables": variables})
    flags = "--outcome c_default --account c_account --time c_month --as-of 15 --horizon 3"
    flags += " --method paper --simulations 500 --variables c_drawn,c_unemployment"
    assert_agree(in_one.job, job_of_the_command("stress", path, *flags.split()))

    fitted = scorerisk.fit(path, **panel, type="hazard", variables=variables)
    in_two = scorerisk.stress(path, fitted.model, **panel, **forecast)
    assert in_one.model.coefficients == fitted.model.coefficients
    assert in_one.to_dict() | {"model_id": None, "fit": None} == in_two.to_dict()
