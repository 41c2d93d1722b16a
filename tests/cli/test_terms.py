"""The command's help, warnings and refusals speak of its flags, and say what is wanted."""

import pytest

REVIEW = "review loans.csv --outcome default"
VALIDATION = "validation loans.csv --outcome default --model model.json"


def in_one_line(text):
    return " ".join(text.replace("│", " ").split())


@pytest.mark.parametrize(
    ("line", "told"),
    [
        (f"{REVIEW} --lgd 45", "--lgd: Shares and probabilities are fractions: 0.45, not 45. Even"),
        (f"{REVIEW} --set rules.slope=3", "`rules.slope`: Input should be a list of two values."),
        (f"{REVIEW} --set rules.slope=[3]", "`rules.slope`: Input should be a list of two values."),
        (f"{REVIEW} --set accepted=3", "--accepted: Input should be an object."),
        (
            "fit panel.csv --type hazard --outcome default --account id --time month "
            "--variables unemployment --closed drawn",
            "as in --closed status=paid.",
        ),
        (
            "experiment loans.csv --outcome default --model model.json --set seed=1",
            "--cutoff is missing",
        ),
    ],
)
def test_a_refusal_says_what_is_wanted(scorerisk, line, told):
    assert told in in_one_line(scorerisk(line, 1))


def test_a_warning_in_the_summary_names_a_flag(scorerisk):
    shown = scorerisk("tail-risk loans.csv --outcome default --exposure amount --lgd 2")
    assert "--lgd averages 2 times the exposure" in in_one_line(shown)


def test_weight_is_has_a_flag(scorerisk):
    job = scorerisk(f"{VALIDATION} --weight duration --weight-is count --json")
    assert job["request"]["weight_is"] == "count"


def test_only_a_kind_with_a_challenger_shows_its_option(scorerisk):
    assert "--challenger-option" in scorerisk("comparison --help")
    assert "--challenger-option" not in scorerisk("validation --help")


def test_a_count_of_unusable_rows_says_if_it_is_of_the_first_ones(scorerisk, served, tmp_path):
    rows = [f"{int(row % 7 == 0)},0.1,{'' if row % 10 == 9 else 50}" for row in range(1_500)]
    path = tmp_path / "gaps.csv"
    path.write_text("\n".join(["bad,p,amount", *rows]))
    line = f"review {path} --outcome bad --pd p --exposure amount"
    assert "In all, 150 rows cannot be used." in in_one_line(scorerisk(line, 1))
    assert "Of the first 1,000 rows, 100 cannot be used." in in_one_line(served(line, 1))
