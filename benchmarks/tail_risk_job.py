"""The whole `tail-risk` job over HTTP, from submission to result, with an inline fit.

The peer is the release that gave neither sampling intervals nor cross-validation.
"""

from functools import partial

from benchmarks.support.hosting import earlier_service, running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict
from scorerisk.book.samples import generated_loans
from scorerisk.cli.demo import GERMAN_COLUMNS, german_credit_file

RELEASE = "2967442"


def job(api, portfolio_id, bad=1, **fit):
    request = {"outcome": {"column": "default", "bad": [bad]}, "exposure": "credit_amount"}
    return partial(api.run, "tail-risk", portfolio_id=portfolio_id, fit=fit, **request)


def main():
    with running_service() as (api, service, _), earlier_service(RELEASE) as (old, *_):
        german, old_german = (
            each.upload(german_credit_file().read_bytes(), columns=GERMAN_COLUMNS)
            for each in (api, old)
        )
        loans = generated_loans(1_000_000)
        small, large = api.upload(generated_loans(100_000)), api.upload(loans)
        old_large = old.upload(loans)
        warm = {
            "German Credit, with selection": job(api, german, 2, selection={}),
            "German Credit, a scorecard": job(api, german, 2, selection={}, type="scorecard"),
        }
        for each in (*warm.values(), job(old, old_german, 2)):
            each()
        heading("The tail-risk job on a warm service")
        with peak_memory(*service.children()) as peak:
            contenders = warm | {
                "100,000 loans": job(api, small),
                "1,000,000 loans": job(api, large),
                "1,000,000 loans, the release": job(old, old_large),
                "1,000,000 loans, with selection": job(api, large, selection={}),
                "the same by the release": job(old, old_large, selection={}),
            }
            seconds = list(race(contenders)[0].values())
    logit, scorecard, tenth, whole, before, selected, selected_before = seconds
    verdict("German Credit, seconds", logit, at_most=1)
    verdict("German Credit with a scorecard, seconds", scorecard, at_most=2)
    verdict("time for ten times the rows", whole / tenth, at_most=12)
    verdict("time against the release", whole / before, at_most=2)
    verdict("the same with selection", selected / selected_before, at_most=2)
    verdict("peak memory of the job's process, GB", peak(), at_most=2)


if __name__ == "__main__":
    main()
