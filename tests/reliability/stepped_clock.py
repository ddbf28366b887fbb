"""The moodwire command, with a `time.time` that each SIGUSR1 sets back by a day.

SIGUSR2 sets it a year ahead, and the next one puts that right.
"""

import signal
import sys
import time

from moodwire_cli.main import main

if __name__ == "__main__":
    days, years, real_time = [], [], time.time
    time.time = lambda: real_time() + 86_400 * (365 * (len(years) % 2) - len(days))
    time.time_ns = lambda: round(1e9 * time.time())
    signal.signal(signal.SIGUSR1, lambda *_: days.append(None))
    signal.signal(signal.SIGUSR2, lambda *_: years.append(None))
    sys.exit(main())
