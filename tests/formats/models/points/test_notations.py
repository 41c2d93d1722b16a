"""The notations and layouts of points tables, one by one."""

import math
from datetime import datetime

import pandas as pd
import pytest

from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.points.reading import parse_range, read_points
from scorerisk.formats.models.understood import understood
from scorerisk.formats.tables.portfolio import Portfolio
from tests.formats.tables.test_workbooks import xlsx
from tests.support.checks import codes, refused
from tests.support.points import SCALING, as_csv, imported, scores, table_of


def bins_of(content, **options):
    """Each variable as `bin=points`, with the kind of what is no range or level."""
    return {
        variable.name: " ".join(
            f"{'' if each.kind in ('range', 'level') else each.kind + ':'}"
            f"{each.bin.replace(', ', ',') if each.kind == 'range' else each.bin}={each.points:g}"
            for each in variable.bins
        )
        for variable in understood(imported(content, **options)[0]).variables
    }


@pytest.mark.parametrize(
    ("bins", "expected"),
    [
        ("< €10k|€10k - <€1m|€1m+", "(-inf,10000)=1 [10000,1000000)=2 [1000000,inf)=3"),
        ("500-<1k|1-<2.5k", "[500,1000)=1 [1000,2500)=2"),
        ("$0 - $9,999.99|$10,000+", "[0,10000)=1 [10000,inf)=2"),
        ("0 - 9\u00a0999 Kč|10 000 Kč +", "[0,10000)=1 [10000,inf)=2"),
        ("<1 year|1-2 years|3 or more years", "(-inf,1)=1 [1,3)=2 [3,inf)=3"),
        ("0-6%|7-59%|>=60%", "[0,0.07)=1 [0.07,0.6)=2 [0.6,inf)=3"),
        ("[-inf,0,5)|[0,5,1,5)|[1,5,inf)", "(-inf,0.5)=1 [0.5,1.5)=2 [1.5,inf)=3"),
        ("[-Inf,26)|[26,1e+04)|[1e+04, Inf)", "(-inf,26)=1 [26,10000)=2 [10000,inf)=3"),
        ("< \u221210|-10--1|0|1+", "(-inf,-10)=1 [-10,0)=2 [0,1)=3 [1,inf)=4"),
        ("<(500)|(500) - 0|>0", "(-inf,-500)=1 [-500,0]=2 (0,inf)=3"),
        ("-9|-8|0-10|11+", "code:-9=1 code:-8=2 [0,11)=3 [11,inf)=4"),
        ("0|1, 2|3 or 4|5+|99", "code:99=5 [0,1)=1 [1,3)=2 [3,5)=3 [5,inf)=4"),
        ("<0|0|>0", "code:0=2 (-inf,0)=1 [0,inf)=3"),
        ("= 0|1-5", "code:0=1 [1,5]=2"),
        ("<= 25|25-40|> 40", "(-inf,25]=1 (25,40]=2 (40,inf)=3"),
        ("low-25|25<-<40|40-high", "(-inf,25]=1 (25,40)=2 [40,inf)=3"),
        ("01: <25|02: 25+|99: Unknown", "missing:Missing=3 (-inf,25)=1 [25,inf)=2"),
        ("00.[-inf ~ 25)|01.[25 ~ inf)", "(-inf,25)=1 [25,inf)=2"),
        ("<25 or >60|25-60", "(-inf,25)=1 [25,60]=2 (60,inf)=1"),
        ("[18-25]|[26+]", "[18,26)=1 [26,inf)=2"),
        ("[1, 2]|[3, 4]", "[1,3)=1 [3,4]=2"),
        ("[1, 2]|[3, 4]|Special", "1=1 2=1 3=2 4=2"),
        ("[np.str_('a'), np.str_(\"b's\")]|['c' 'd\\'']", "a=1 b's=1 c=2 d'=2"),
        ("[1.e+06 2.e+00]|[0.5]", "1000000=1 2=1 0.5=2"),
        (
            "MGR, OTHER|_MISSING_, _UNKNOWN_",
            "missing:Missing=2 MGR=1 OTHER=1 MGR, OTHER=1 other:Other=2",
        ),
        ("Other|_UNKNOWN_", "Other=1 other:Other=2"),
        ("a, b,c|d", "a, b=1 c=1 a=1 b=1 a, b,c=1 d=2"),
        ("a, b,c|a, d", "a, b=1 c=1 a, b,c=1 a, d=2"),
        ("a; b|c, d", "a=1 b=1 a; b=1 c, d=2 c=2 d=2"),
        ("x in ('a', 'b')|x = c|{d}", "a=1 b=1 x in ('a', 'b')=1 c=2 x = c=2 d=3 {d}=3"),
        (
            "a|Other/Missing",
            "missing:Missing=2 a=1 Other/Missing=2 Other=2 Missing=2 other:Other=2",
        ),
        ("0-9.99e2|1.000e3+", "[0,1000)=1 [1000,inf)=2"),
        ("1,2|3", "1=1 2=1 1,2=1 3=2"),
        ("Married, kids|Married, none", "Married, kids=1 Married, none=2"),
        ("car (new, used)|radio/TV", "car (new, used)=1 radio/TV=2"),
        ("36 months|60 months", "36 months=1 36=1 60 months=2 60=2"),
        ("Tier 1|Tier 2|1 - Owner|Special|Low", "Tier 1=1 Tier 2=2 1 - Owner=3 Special=4 Low=5"),
    ],
)
def test_notations(bins, expected):
    assert bins_of(table_of(*bins.split("|"))) == {"x": expected}


@pytest.mark.parametrize(
    ("bins", "code", "fragment"),
    [
        ("18-25|25-40", "bins_overlap", "`closed=left`"),
        ("<25|<40|>=40", "bins_overlap", "'<25', '<40'"),
        ("<25|>=25|-9|-9.0", "bins_overlap", "both hold -9"),
        ("0%-29%|50%-59%", "bins_leave_a_gap", "0.29 to 0.5"),
        ("500k-1m|2m+", "bins_leave_a_gap", "1000000 to 2000000"),
        ("<25|26-40", "bins_leave_a_gap", "25 to 26"),
        ("< 6 months|1-2 years", "mixed_units", "'months', 'years'"),
        ("<30%|30-60", "mixed_units", "percentages"),
        ("<$5|>=€5", "mixed_units", "'$', '€'"),
        ("<6m|6m+", "ambiguous_bin", "`months`"),
        ("-25|26-40|Other", "ambiguous_bin", "`<= 25`"),
        ("100,200|300", "ambiguous_bin", "`level_separator=,`"),
        ("a, b|b, c|Other", "ambiguous_bin", "`level_separator`"),
        ("0|1,2|3+", "ambiguous_number", "'1,2'"),
        ("<10.000|>=10.000", "ambiguous_number", "`decimal=,`"),
        ("<€7.082|>=€7.082", "ambiguous_number", "`decimal=,`"),
        ("0|45296|6+|Other", "date_in_bin", "Excel"),
        ("Jan-05|Nov-20|Other", "date_in_bin", "Excel"),
        ("< 2020-01-01|>= 2020-01-01|Other", "date_in_bin", "months since"),
        ("x<25|x>=25 & debt<40", "invalid_model", "'debt', 'x'"),
        ("None|1-2|3+", "invalid_model", "'None'"),
        ("<25|>=25|Missing|Unknown", "invalid_model", "two bins for missing"),
        ("(-inf, 0.00)|[0.00, 0.00)|[0.00, inf)", "invalid_model", "holds no number"),
        ("['a', 'b', ..., 'z']|['c']", "invalid_model", "all its levels"),
        ("a||b", "invalid_model", "Row 2"),
        ("a|a", "invalid_model", "twice"),
        *(
            (f"{bins}|Other", "invalid_model", "looks like a range")
            for bins in (
                *("not < 25", "41-", "1:5|6:10", "20s", "A-C", "≠0", "25|inf", "40-25"),
                *(
                    "under five",
                    "do 25|nad 25|nan, -9",
                    "0|1|2 vagy több",
                    "< 25 (young)",
                    "25 max",
                ),
            )
        ),
    ],
)
def test_what_could_mean_two_things_is_refused(bins, code, fragment):
    with refused(code, "'x'", fragment):
        imported(table_of(*bins.split("|")))


def test_options_settle_shared_edges_and_groups():
    content = table_of("18-25", "25-40")
    assert bins_of(content, closed="left") == {"x": "[18,25)=1 [25,40]=2"}
    assert bins_of(content, closed="right") == {"x": "[18,25]=1 (25,40]=2"}
    assert bins_of(content, categorical="*") == {"x": "18-25=1 25-40=2"}
    assert bins_of(table_of("<1,000", "(1,000, 2,000]", "a, 3+"), categorical="x") == {
        "x": "<1,000=1 (1,000, 2,000]=2 a, 3+=3 a=3 3+=3"
    }
    assert bins_of(table_of("a, b+c"), level_separator="+") == {"x": "a, b=1 c=1"}
    assert bins_of(table_of("a, b"), level_separator="none") == {"x": "a, b=1"}
    with refused("column_not_found", "'y'"):
        imported(content, categorical="y")


@pytest.mark.parametrize(
    ("bins", "code"),
    [
        ("18-24|25+", "fractions_filled"),
        ("<18|25+|Other", "gap_scored_as_other"),
        ("<30%|30%+", "percent_edges"),
        ("<2,500|2,500+", "decimal_guessed"),
        ("<1.125|1.125+", "decimal_guessed"),
        ("a, b|c", "levels_grouped"),
    ],
)
def test_each_guess_is_reported(bins, code):
    assert codes(imported(table_of(*bins.split("|")))[1]) == [code]


def test_optbinnings_rounded_edges_are_reported():
    for edge, expected in (("0.13", True), ("28.50", False)):
        notices = imported(table_of(f"(-inf, {edge})", f"[{edge}, inf)", "Special"))[1]
        assert ("edges_rounded" in codes(notices)) == expected


def test_one_variable_settles_the_decimal_mark_of_another():
    rows = [("variable", "bin", "points"), ("x", "<1.500", 1), ("x", ">=1.500", 2)]
    with refused("ambiguous_number", "'<1.500'"):
        imported(as_csv(rows, ";"))
    for proof, edge in (("0,5", 1500), ("0.5", 1.5)):
        content = as_csv([*rows, ("y", f"<{proof}", 1), ("y", f">={proof}", 2)], ";")
        assert bins_of(content)["x"] == f"(-inf,{edge})=1 [{edge},inf)=2"
    with refused("ambiguous_number"):
        imported(content + "y;Missing;2,5\n")


def test_points_with_three_decimals_follow_a_portfolios_rules():
    rows = [("variable", "bin", "points"), ("x", "a", "12.500")]
    for delimiter, warnings in ((",", []), ("\t", ["decimal_guessed"])):
        spec, notices = imported(as_csv(rows, delimiter))
        assert (scores(spec, [{"x": "a"}]), codes(notices)) == ([12.5], warnings)
    with refused("ambiguous_number", "'12.500'"):
        imported(as_csv(rows, ";"))


def test_a_named_special_is_not_taken_for_a_second_missing_row():
    with refused("invalid_model", "'no data'", "`special_codes`"):
        imported("variable,bin,points\nx,<1,5\nx,>=1,9\nx,no data,7\nx,Missing,7\n")


def test_codes_join_what_their_row_already_holds():
    content = table_of("<25, Missing", "25+", "Unknown")
    assert bins_of(content, special_codes=["<25, Missing:-1;unknown:99"]) == {
        "x": "missing:Missing=1 code:-1=1 code:99=3 (-inf,25)=1 [25,inf)=2"
    }


def test_a_tools_edges_survive_a_spreadsheet_that_rewrote_only_the_points():
    content = "Variable;Bin;Points\nx;(-inf, 1.50);10,25\nx;[1.50, inf);-3,5\n"
    assert bins_of(content) == {"x": "(-inf,1.5)=10.25 [1.5,inf)=-3.5"}


def test_a_workbooks_own_numbers_prove_no_decimal_point():
    rows = [["variable", "bin", "points"], ["x", "<10.000", 1.125], ["x", ">=10.000", 2.5]]
    with refused("ambiguous_number", "'<10.000'"):
        imported(xlsx(card=rows))
    assert bins_of(xlsx(card=rows), decimal=",") == {"x": "(-inf,10000)=1.125 [10000,inf)=2.5"}
    with refused("date_in_bin", "2024-01-05"):
        imported(xlsx(card=[rows[0], ["x", 0, 1], ["x", datetime(2024, 1, 5), 2], ["x", "6+", 3]]))


AGE = {"age": "missing:Missing=5 (-inf,25)=10 [25,inf)=20", "job": "a=1 b=2"}


@pytest.mark.parametrize(
    "lines",
    [
        # SAS, with its title and its statistics
        "Scorecard,,,,|,,Group,Scorecard Points,Weight of Evidence|age,age< 25,1,10,0.1"
        "|,25<= age,2,20,0.2|,_MISSING_,3,5,0|job,a,1,1,0|,b,2,2,0",
        # Each variable under a heading, and the header again
        "Factor,Band,Pts|age,,|,<25,10|,25+,+20|,n/a,5 pts|,,|Factor,Band,Pts|job,,|,a,1|,b,2",
        "variable,from,to,points|age,,24,10|age,25,,20|age,Missing,,5|job,a,,1|job,b,b,2",
        "Variable,Bin,Lower bound (incl.),Upper bound (excl.),Points|age,young,-inf,25,10"
        "|age,old,25,inf,20|age,Missing,,,5|job,a,,,1|job,b,,,2",
        "variable,bin,range,points|age,1,<25,10|age,2,>=25,20|age,3,Blank,5|job,1,a,1|job,2,b,2",
        # MATLAB
        'Predictors,Bin,Points|age,"[-Inf,25)",10|age,"[25,Inf]",20|age,<missing>,5|job,a,1'
        "|job,b,2|job,<missing>,NaN",
    ],
)
def test_layouts(lines):
    content = lines.replace("|", "\n")
    assert bins_of(content) == AGE
    if '"' not in lines:
        rows = [[cell or None for cell in line.split(",")] for line in lines.split("|")]
        assert bins_of(xlsx(card=rows)) == AGE


@pytest.mark.parametrize(
    ("lines", "code", "fragment"),
    [
        ("variable,from,to,points|x,0,25,1|x,25,40,2", "bins_overlap", "`closed=left`"),
        ("variable,sign,value,points|x,<,25,1|x,>=,25,2", "invalid_model", "'sign'"),
        ("name,min,max,max inclusive,points|x,0,5,0,1|x,6,9,1,2", "invalid_model", "inclusive"),
        ("variable,to,points|x,25,1|x,40,2", "unknown_format", "'bin'"),
        ("variable,bin,points|x,a,1|x,b,", "invalid_model", "Row 2"),
        ("variable,bin,points|x,a,1|x,b,1O|x,c,3", "not_a_number", "'1O'"),
        ("variable,bin,points|x,a,10|x,b,20|Total points,,600", "invalid_model", "'Total points'"),
        ("variable,bin,points|x,a,1|Total debt,,1", "invalid_model", "'Total debt'"),
        ("variable,bin,points|Base points,,|x,a,1", "invalid_model", "lacks its points"),
        ("variable,bin,points|,a,1", "invalid_model", "lacks its variable"),
        ("variable,bin,points|Intercept,,1", "invalid_model", "no variable"),
        ("variable,bin,points,base_odds|x,a,1,50|x,b,2,20", "invalid_model", "'base_odds'"),
        ("variable,bin,points|x,a,1|,b,2|Time at bank|,c,1|,d,2", "ragged_row", "`skip_lines`"),
    ],
)
def test_unsound_layouts_are_refused(lines, code, fragment):
    with refused(code, fragment):
        imported(lines.replace("|", "\n"))


def test_a_constant_under_another_variable_and_a_column_that_is_not_read():
    spec, notices = imported("variable,bin,weight,points\nx,a,2,1\n,Base score,1,500\n")
    assert (scores(spec, [{"x": "a"}]), codes(notices)) == ([501], ["columns_ignored"])


def test_levels_that_are_numbers_match_by_value_and_words_as_words():
    spec, _ = imported(table_of("01", "2.50", "Missing", "Other"))
    assert scores(spec, [{"x": each} for each in (1, 2.5, None, 7)]) == pytest.approx([1, 2, 3, 4])
    spec, _ = imported(table_of("a", "Missing", "Other"))
    assert scores(spec, [{"x": "MISSING"}]) == pytest.approx([2])


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(0, 60, True), (900, 1000, True), (480, 600, False), (400, 520, False)],
)
def test_scores_far_from_the_scaling_are_implausible(low, high, expected):
    notices = imported(f"variable,bin,points\nx,a,{low}\nx,b,{high}\n", **SCALING)[1]
    assert codes(notices) == ["implausible_pds"] * expected


def test_a_wide_table_that_starts_at_zero_is_implausible_though_its_best_pd_is_low():
    rows = "".join(f"x{at},a,0\nx{at},b,100\n" for at in range(7))
    scaling = {"base_score": 600, "base_odds": 19, "points_to_double": 50}
    assert codes(imported("variable,bin,points\n" + rows, **scaling)[1]) == ["implausible_pds"]


def test_an_export_of_the_first_release_imports_as_it_did():
    content = (
        '"variable","bin","kind","points","points_per_unit","average_points","reason_code"\n'
        '"x","Missing","missing",5,0,12,""\n"x","45296","code",7,0,12,"R1"\n"x","0","code",8,0,12,""\n'
        '"x","[1, 1.125)","range",10,0,12,""\n"x","[1.125, 9]","range",20,0.5,12,""\n'
        '"intercept","Missing","level",1,0,,""\n"intercept","\'=a, b","level",2,0,,""\n'
        '"intercept","18-25","level",3,0,,""\n"intercept","Other","other",4,0,,""\n'
    )
    assert bins_of(content) == {
        "x": "missing:Missing=5 code:0=8 code:45296=7 [1,1.125)=10 [1.125,9]=20",
        "intercept": "Missing=1 =a, b=2 18-25=3 other:Other=4",
    }
    spec, notices = imported(content)
    assert (scores(spec, [{"x": 4, "intercept": "18-25"}]), notices) == ([25], [])
    assert spec.variables[0].reason_codes == {"45296": "R1"}


def test_a_variable_called_total_is_never_lost_as_a_subtotal():
    names = ["Total", *"1234567"]
    rows = "".join(f'"{name}","a","level",1\n' for name in names)
    assert list(bins_of('"variable","bin","kind","points"\n' + rows)) == names
    assert list(bins_of("variable,bin,note,points\n" + rows)) == names
    with refused("ragged_row", "Years at job", "`skip_lines`"):
        imported("variable,bin,note,points\n" + rows + "Years at job\n,b,,2\n")


def test_the_functions_serve_python_callers():
    assert parse_range("25 <= x < 40") == (25, True, 40, False)
    assert (parse_range("40+"), parse_range("own")) == ((40, True, math.inf, False), None)
    frame = pd.DataFrame({"variable": "x", "bin": ["<1.5", ">=1.5"], "points": [1.125, 2]})
    spec = read_points(Portfolio.from_frame(frame), ImportOptions(), [])
    assert scores(spec, [{"x": 1}]) == pytest.approx([1.125])
