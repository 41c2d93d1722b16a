import gzip
import html
import json
import re
import subprocess
import sys
from dataclasses import replace

import pytest

from scorerisk.analyses.back_test.request import BackTestOptions
from scorerisk.analyses.back_test.result import BackTestResult
from scorerisk.book.plain_rules import plain_bin
from scorerisk.errors import Notice
from scorerisk.formats.values.special_codes import likely_codes_notice
from scorerisk.reports import pages
from scorerisk.reports.finished import Finished
from scorerisk.reports.headlines import headline
from scorerisk.reports.parts import Section, Table
from scorerisk.reports.sections import section_of
from scorerisk.reports.terminal import as_text
from scorerisk.text import figures
from scorerisk.text.wording import plain
from tests.support import snapshots

SNAPSHOTS = sorted(snapshots.FOLDER.glob("*.json.gz"))


def stored_jobs(path):
    answers = json.loads(gzip.decompress(path.read_bytes()))["answers"]
    return [each for route, each in answers.items() if re.fullmatch("/v1/jobs/[^/]+", route)]


@pytest.fixture(scope="module")
def earlier():
    (path,) = (path for path in SNAPSHOTS if path.name.startswith("0008"))
    return {job["kind"]: job for job in stored_jobs(path)}


@pytest.mark.parametrize("path", SNAPSHOTS, ids=lambda path: path.name)
def test_results_of_earlier_releases_read_plainly(path, monkeypatch):
    if path != SNAPSHOTS[0]:  # drawing is slow, and the oldest results test it
        monkeypatch.setattr(pages, "chart_url", lambda _: "")
    jobs = [Finished.of_job(job, "Loans", "Card") for job in stored_jobs(path)]
    page = pages.dossier(pages.Cover("Card"), jobs)
    assert page.count("<section>") == len(jobs) > 8
    assert page.count("Provenance") == 1
    text = html.unescape(re.sub("(?s)<style>.*?</style>|<footer.*</footer>|<[^>]*>", " ", page))
    users = {
        each for job in jobs for each in re.findall(r'"(\w+)"(?!:)', job.request.model_dump_json())
    }
    assert set(re.findall(r"\w+_\w+", text)) <= users - {"accepts_only"}
    assert not re.search(r"`|\de[-+]\d|None|\bnan\b|\bnull\b|\binf\b", text)
    for job in jobs:
        lines = as_text(section_of(job)).splitlines()
        assert lines[1:3] == ["Data: Loans", "Model: Card"]
        assert max(map(len, lines)) <= 80


def test_the_risk_summary_keeps_its_names(earlier):
    names = {kind: " ".join(headline(Finished.of_job(job).result)) for kind, job in earlier.items()}
    assert names == {
        "fit": "observations auc gini ks",
        "score": "scored mean_pd",
        "instability-map": "points unstable_share",
        "specification": "cutoff curvature_p",
        "tail-risk": "level var es var_share es_share",
        "stress": "accounts expected_loss level var es var_capital es_capital",
        "reject-inference": "accepted_default_rate lower_bound upper_bound",
        "experiment": "best_added_expected_loss",
        "validation": "count auc gini ks brier jeffreys_p auc_test_p psi red_lights",
    }


def test_special_codes_that_the_file_and_the_job_both_list_are_told_once(earlier):
    warnings = [
        *likely_codes_notice({"age": [-9]}, "Declare them."),
        *likely_codes_notice({"age": [-9]}, "They were fitted."),
        *likely_codes_notice({"term": [999]}, "They were scored."),
    ]
    section = section_of(replace(Finished.of_job(earlier["fit"]), warnings=warnings))
    told = [warning.detail.split(": ")[1] for warning in section.warnings]
    assert told == ["-9 in 'age'. They were fitted.", "999 in 'term'. They were scored."]


def test_a_stored_breach_leads_although_its_release_did_not_call_it_one(earlier):
    job = json.loads(json.dumps(earlier["stress"]))
    job["result"]["sources"]["combined"]["measures"][0]["var"] = 29_412_345.0
    counts = dict.fromkeys(("defaults", "closures", "vanished"), 0)
    losses = {"realised_loss": 3.32388e7, "expected_loss": 2e7, "expected_while_open": 2e7}
    chances = (
        "percentile",
        "percentile_error",
        "percentile_while_open",
        "percentile_while_open_error",
    )
    job["result"]["back_test"] = (
        counts | losses | dict.fromkeys(chances) | {"periods": 3, "by_period": []}
    )
    job["warnings"].append({"code": "outcome_leak", "detail": "'x' gives it away."})
    failure, left_out, leak = section_of(Finished.of_job(job)).bad_news
    assert failure == (
        "The forecast failed its back-test. The actual loss was 33.2 million, above the 99.5% VaR "
        "of 29.4 million."
    )
    assert left_out.startswith("The forecast leaves out shocks that hit all accounts")
    assert leak == "'x' gives it away."
    job["result"]["back_test"]["realised_loss"] = 2.9e7
    assert section_of(Finished.of_job(job)).finding[0] == left_out


@pytest.mark.parametrize(
    ("light", "tested", "start"),
    [
        ("red", 1, "The forecast failed"),
        ("amber", 1, "The light is amber"),
        ("green", 0, "Nothing"),
    ],
)
def test_a_back_test_that_did_not_pass_is_bad_news(light, tested, start):
    date = {"as_of": 7, "accounts": 9, "mean": 3, "var": 6, "var_error": 0, "lower": 1}
    date |= {"middle_interval": (2, 5), "realised_loss": 8, "percentile": 1, "breach": "above"}
    result = BackTestResult(
        light=light,
        level=0.995,
        unit="defaults",
        tested=tested,
        breaches=tested,
        breaches_below=0,
        expected_breaches=0.005 * tested,
        breaches_p=0.005,
        breaches_below_p=1,
        median_var_ratio=2,
        dates=[date | {"periods": 12 if tested else 2}],
        skipped=[],
    )
    request = BackTestOptions(outcome={"column": "y"}, panel={"account": "a", "time": "t"})
    (verdict,) = section_of(Finished("back-test", request, result)).bad_news
    assert verdict.startswith(start)


def test_the_points_shown_are_the_model_s():
    job = next(each for each in stored_jobs(SNAPSHOTS[-1]) if each["result"].get("binning"))
    (table,) = (each for each in section_of(Finished.of_job(job)).tables if each.title == "Points")
    assert sorted((row[0], float(row[-1])) for row in table.rows) == sorted(
        (each["variable"], round(each["points"], 1)) for each in job["result"]["points"]
    )


def test_a_terminal_splits_no_number_and_obeys_no_text():
    numbers = [f"{10**13 + 1_111 * at:,}" for at in range(7)]
    table = Table("Wide", ["Name", *"abcdefg"], [["[red]\x1b[2J" + "x" * 90, *numbers]])
    text = as_text(Section(title="T", summary=["s"], tables=[table]))
    assert all(each in text for each in numbers)
    assert max(map(len, text.splitlines())) <= 80
    assert "[red]\\x1b[2J" in text


def test_a_terminal_loads_no_matplotlib(earlier):
    program = (
        "import json, sys; from scorerisk.cli.printing import print_job; "
        "[print_job(job) for job in json.load(sys.stdin)]; assert 'matplotlib' not in sys.modules"
    )
    jobs = json.dumps(list(earlier.values()))
    run = subprocess.run(
        [sys.executable, "-c", program], input=jobs, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "This is not a credit VaR" in " ".join(run.stdout.split())


def test_a_notebook_s_fragment_keeps_its_styles_and_users_text_to_itself(earlier):
    finished = Finished.of_job(earlier["score"], "<script>")
    fragment = pages.notebook_html(section_of(replace(finished, warnings=[Notice("a", "<i>x")])))
    rules = re.search("(?s)<style>(.*)</style>", fragment)[1].strip().splitlines()
    assert all(re.match(r"\.scorerisk ([^,(]|\(.*?\))*\{", each) for each in rules)
    assert "data:image/svg+xml" in fragment
    assert not re.search("<script|<i>x|<body", fragment)


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("The realised loss is 3.32388e+07.", "The realised loss is 33.2 million."),
        ("It ran from 1e-05 to 2.", "It ran from 0.00001 to 2."),
        ("'`a_b` 1e+05' is missing at `as_of`.", "'`a_b` 1e+05' is missing at the reporting date."),
        (
            "The model's fit ended. `new_field` is null.",
            "The model's fit ended. New field is not given.",
        ),
    ],
)
def test_warnings_lose_their_fields_and_exponents_but_not_users_text(stored, shown):
    assert plain(stored) == shown


def test_figures_have_only_the_digits_that_are_known():
    assert figures.rounded(29_412_345, 310_000) == "29,400,000"
    assert figures.margin(310_000) == "±300,000"
    assert figures.spoken(999_700) == "1 million"
    assert figures.told_apart(33_240_000, 33_210_000) == ("33.24 million", "33.21 million")
    assert [figures.amount(each) for each in (-3.568e-6, -1e-40, 100.0)] == [
        "-0.000003568",
        "0",
        "100",
    ]
    assert [figures.percent(each, 1) for each in (1e-5, 0.99999, 1)] == [
        "<0.1%",
        ">99.9%",
        "100.0%",
    ]
    assert figures.edges([41.861, 41.864, 5]) == {41.861: "41.861", 41.864: "41.864", 5: "5"}
    assert plain_bin("(2e-05, 1200.5]") == "over 0.00002 to 1,200.5"
