"""Timing a piece of work, and telling the result."""

import os
import statistics
import time


def median_milliseconds(work, items):
    """One item at a time, as in a live run."""
    times = []
    for item in items:
        start = time.thread_time()
        work(item)
        times.append(time.thread_time() - start)
    return 1000 * statistics.median(times)


def with_spread(values, style):
    """The median, and then the lowest and the highest."""
    median, low, high = (format(of(values), style) for of in (statistics.median, min, max))
    return f"{median} ({low} to {high})"


def keep_to_one_core():
    """This process and those that it starts, where the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
