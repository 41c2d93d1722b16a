"""The generated pages are what the source gives, and say what each thing means."""

from scorerisk.analyses.review.result import ReviewResult
from scorerisk.settings import Settings
from tools.reference import codes, flags, pages
from tools.reference.scanner import codes_in_the_source


def test_the_reference_is_current():
    generated, stored = pages.generated(), pages.stored()
    stale = [path.name for path in generated | stored if generated.get(path) != stored.get(path)]
    assert stale == [], "run `make reference`"


def test_every_code_has_a_meaning():
    unexplained = [code for code, role in codes_in_the_source() if not codes.meaning(code, role)]
    assert unexplained == [], "add them to tools/reference/meanings.toml"


def test_a_message_is_shown_whole_and_without_the_marks_of_its_template():
    assert "The outcome has only one class" in codes.meaning("one_class", "error")
    assert "Use it with `stress`," in codes.meaning("wrong_model_type", "error")
    assert '{"worst": 50}`' in codes.meaning("no_rejects", "error")


def test_a_shared_flag_shows_the_default_that_it_has_in_each_analysis():
    sections = flags.pages()["flags.md"].split("\n## ")
    by_command = {section.partition("\n")[0]: section for section in sections}
    assert "a default loses. By default `0.45`." in by_command["review"]
    assert "a default loses. By default 1." in by_command["stress"]
    assert "By default `backward`" not in by_command["fit"]


def test_no_meaning_is_left_of_a_code_that_is_gone():
    assert codes.MEANINGS.keys() - {code for code, _ in codes_in_the_source()} == set()


def test_the_scan_finds_every_finding_of_a_review():
    finding = ReviewResult.model_json_schema()["$defs"]["Finding"]
    scanned = {code for code, role in codes_in_the_source() if role == "finding"}
    assert scanned == set(finding["properties"]["code"]["enum"])


def test_every_setting_has_a_meaning():
    assert [name for name, field in Settings.model_fields.items() if not field.description] == []
