"""Settings that are doubtful, a container's limits, and what a killed process leaves."""

import math
import subprocess
import sys
import tempfile

import pytest

from scorerisk import machine, scratch
from scorerisk.settings import Settings
from scorerisk.store.migrate import known_revisions
from scorerisk.store.schema import REVISION
from tests.support import servers
from tests.support.processes import run_command


def test_doubtful_settings_work_but_are_pointed_out(monkeypatch):
    for name in ("KEEP_CHECK_DAYS", "SERVICE_HOST", "PORT_8000_TCP", "API_PORT", "KEY", "THREADS"):
        monkeypatch.setenv(f"SCORERISK_{name}", "3")
    misspelt, weak = Settings(admin_key="a").cautions()
    assert misspelt.endswith("Did you mean SCORERISK_KEEP_CHECKS_DAYS?")
    assert "ADMIN_KEY is easy to guess" in weak
    monkeypatch.delenv("SCORERISK_KEEP_CHECK_DAYS")
    assert Settings(admin_key="3f9a1c77d2e04b58").cautions() == []


def test_a_key_set_is_not_fetched_over_plain_http():
    with pytest.raises(ValueError, match="https://"):
        Settings(oidc_key_set="http://127.0.0.1.example/keys")


@pytest.mark.parametrize(
    ("membership", "files", "cores", "memory"),
    [
        ("0::/", {"cpu.max": "150000 100000", "memory.max": "1000"}, 1.5, 1_000),
        (
            "0::/pod/app",
            {"pod/cpu.max": "50000 100000", "pod/app/cpu.max": "max 100000"},
            0.5,
            None,
        ),
        (
            "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a",
            {
                "cpu/cpu.cfs_quota_us": "200000",
                "cpu/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "7",
            },
            2,
            7,
        ),
        (
            "1:cpu:/",
            {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"},
            math.inf,
            None,
        ),
    ],
)
def test_a_container_s_limits(tmp_path, membership, files, cores, memory):
    for name, text in (files | {"cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert machine.cpu_quota(tmp_path / "cgroup", tmp_path) == cores
    whole = machine.memory_limit(tmp_path / "absent", tmp_path)
    assert machine.memory_limit(tmp_path / "cgroup", tmp_path) == (memory or whole)


def test_a_sweep_takes_only_the_folders_of_the_dead(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    program = "import os, scorerisk.scratch as s\n"
    program += "with s.scratch_folder() as f: (f / 'a').touch(); os.kill(os.getpid(), 9)"
    subprocess.run([sys.executable, "-c", program])
    (tmp_path / "theirs").mkdir()
    with scratch.scratch_folder() as ours:
        assert len(list(tmp_path.iterdir())) == 3
        scratch.sweep()
        assert set(tmp_path.iterdir()) == {ours, tmp_path / "theirs"}


def test_a_health_check_fails_where_nothing_answers():
    run = run_command("health", "--port", servers.free_port())
    assert (run.returncode, "does not answer" in run.stderr) == (1, True)


def test_the_code_knows_its_last_migration():
    assert known_revisions()[0] == REVISION
