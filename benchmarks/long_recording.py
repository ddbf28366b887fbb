"""Whether `predict` takes ten hours of 16-channel CSV in the memory of one, and ten times its time.

Time is CPU time, start-up included. The longer file takes about 750 MB in the temporary folder.
"""

import io
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import with_spread

from moodwire_bridge.sim import SimulatedHeadset
from moodwire_bridge.stream import SourceOptions

MEMORY_TARGET = 1.2
TIME_TARGET = 10
SFREQ = 128
RUNS = 5


def write_recording(path, hours):
    """One simulated minute over and over, so that this process stays smaller than its child."""
    headset = SimulatedHeadset(SourceOptions(sfreq=SFREQ), seed=0)
    minute = np.hstack([chunk.samples for chunk in itertools.islice(headset.chunks(), 60)])
    text = io.StringIO()
    np.savetxt(text, np.vstack([minute, minute[:2]]).T, "%.4f", ",")
    rows = itertools.cycle(text.getvalue().splitlines())
    with path.open("w", encoding="utf-8") as file:
        file.write(",".join(["time", *headset.info.ch_names, "Fp1", "Fp2"]) + "\n")
        file.writelines(f"{i / SFREQ:.6f},{next(rows)}\n" for i in range(hours * 3600 * SFREQ))


def cost(hours):
    """Peak memory in MB, and CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        write_recording(path, hours)
        command = [sys.executable, "-m", "moodwire_cli", "predict", str(path)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            n_states = sum(1 for _ in process.stdout)
            _, status, usage = os.wait4(process.pid, 0)
    if status or n_states != hours * 3600 - 1:
        sys.exit(f"predict failed after {n_states} states")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    seconds = usage.ru_utime + usage.ru_stime
    print(f"predict, {hours} h: {megabytes:.0f} MB, {seconds:.1f} s")
    return np.array([megabytes, seconds])


def main():
    memory, time = np.transpose([cost(10) / cost(1) for _ in range(RUNS)])
    print(f"Ten hours against one, as the median of {RUNS} turns (lowest to highest)")
    print(f"  {with_spread(memory, '.2f')} times the memory (target {MEMORY_TARGET})")
    print(f"  {with_spread(time, '.1f')} times the time (target {TIME_TARGET})")
    return int(np.median(memory) > MEMORY_TARGET or np.median(time) > TIME_TARGET)


if __name__ == "__main__":
    sys.exit(main())
