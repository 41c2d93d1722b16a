"""What the tests of codes assert."""

from tests.support.checks import codes, detail


def assert_warns(answer, code, *fragments):
    """The answer has a warning with this code, whose detail holds every fragment."""
    __tracebackhide__ = True
    if code not in codes(answer.warnings):
        raise AssertionError(f"no {code} among {codes(answer.warnings)}")
    text = detail(answer.warnings, code)
    for fragment in fragments:
        if fragment not in text:
            raise AssertionError(f"{fragment!r} is not in {text!r}")
