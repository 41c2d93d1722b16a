"""Timing contenders side by side, and printing each ratio beside its target."""

import os
import platform
import statistics
import threading
import time
from contextlib import contextmanager, suppress

import psutil


def race(contenders, rounds=3):
    """Median seconds and last result of each. Turns alternate, so a noisy spell hits all alike."""
    seconds, results = {name: [] for name in contenders}, {}
    for _ in range(rounds):
        for name, action in contenders.items():
            start = time.perf_counter()
            results[name] = action()
            seconds[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(each) for name, each in seconds.items()}
    for name, median in medians.items():
        print(f"  {name:<52}{median:10.3f} s")
    return medians, results


def heading(text):
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"\n{text} [{machine}]")


def verdict(label, value, *, at_least=None, at_most=None):
    met = value >= at_least if at_most is None else value <= at_most
    target = f">= {at_least:g}" if at_most is None else f"<= {at_most:g}"
    print(f"  {label:<52}{value:10.4g}   target {target}: {'met' if met else 'MISSED'}")


@contextmanager
def peak_memory(*processes, with_children=False):
    """Yields a function that gives the largest resident size of any of the processes, in GB."""
    peak, done = 0, threading.Event()

    def size(process):
        family = [process, *(process.children(recursive=True) if with_children else ())]
        return sum(each.memory_info().rss for each in family)

    def watch():
        nonlocal peak
        while not done.wait(0.1 if with_children else 0.01):
            with suppress(psutil.Error):
                peak = max(peak, *map(size, processes))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield lambda: peak / 1e9
    finally:
        done.set()
        thread.join()
