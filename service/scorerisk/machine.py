"""How many cores and how much memory this process may use. A container's limits count."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _folders(controller: str, membership: Path, groups: Path) -> Iterator[Path]:
    """Of our control group and all above it, any of which may set a limit."""
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, names, path = line.split(":", 2)
            if not names or controller in names.split(","):  # version 2 has no names
                root, own = groups / controller if names else groups, Path(path.lstrip("/"))
                yield from (root / each for each in (own, *own.parents))


def _limits(folders: Iterator[Path], *layouts: tuple[str, ...]) -> Iterator[list[int]]:
    """The numbers in each layout's files, wherever they exist and set a limit."""
    for folder in folders:
        for names in layouts:
            with suppress(OSError, ValueError):  # no limit is written as `max`, or as -1
                words = " ".join((folder / name).read_text() for name in names).split()
                if min(numbers := list(map(int, words))) > 0:
                    yield numbers


def cpu_quota(membership: Path = _MEMBERSHIP, groups: Path = _GROUPS) -> float:
    """In cores. Infinite without one."""
    layouts = ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")
    found = _limits(_folders("cpu", membership, groups), *layouts)
    return min((quota / period for quota, period in found), default=math.inf)


def memory_limit(membership: Path = _MEMBERSHIP, groups: Path = _GROUPS) -> int:
    layouts = ("memory.max",), ("memory.limit_in_bytes",)
    found = _limits(_folders("memory", membership, groups), *layouts)
    return min(
        [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *(each[0] for each in found)]
    )


_own_quota = cache(cpu_quota)


def available_cores() -> int:
    """More threads than the quota would get the whole container stopped for part of each period."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min(allowed or 1, _own_quota() + 0.5)), 1)
