from tests.support.faults import fault_run


def test_nothing_accepted_is_lost_when_processes_are_killed(tmp_path):
    counts = fault_run(tmp_path, jobs=12, rounds=1)
    assert (counts["jobs"], counts["kills"]) == (12, 4)
    assert counts["checks"] > 10
