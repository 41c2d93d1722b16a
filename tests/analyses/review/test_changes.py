"""What a review says has changed, where it is a replay."""

from itertools import permutations

from calibration.review import World, case
from scorerisk.analyses import review
from scorerisk.analyses.base import FIRST_RUN, Context, EarlierJob
from scorerisk.analyses.review.changes import changes
from tests.support.checks import analyse

OPTIONS = review.ANALYSIS.request(portfolio_id="unused", outcome="bad")


def compared(field, earlier, now):
    request, result = OPTIONS.model_dump(mode="json"), earlier.model_dump(mode="json")
    job = EarlierJob("review", "an id", request, result, [], "2024-01-31", "a file")
    return changes(OPTIONS, Context(jobs={field: job}), now)


def states(changed):
    return {change.code: (change.before, change.now) for change in changed.findings}


def test_a_replay_with_other_findings_holds_them_against_the_erased_review():
    loans, spec, _ = case(World(1_500, noise=0), "low", 0)
    books = (loans, loans[1_000:].assign(bad=loans.bad * (loans.index % 3 > 0)), loans[:120])
    results = [analyse(review, book, spec, outcome="bad")[0] for book in books]
    for erased, first, replay in permutations(results):
        said = compared("previous_job_id", erased, first)
        wanted = compared("previous_job_id", erased, replay)
        assert states(said) != states(wanted)
        first_run = first.model_copy(update={"changes": said})
        assert states(compared(FIRST_RUN, first_run, replay)) == states(wanted)
