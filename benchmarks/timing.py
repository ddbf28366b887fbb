"""The processor time that one item of work takes."""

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
