"""The set-ups side by side on one headset, and the report."""

import os
import signal
import tempfile
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from tests.support.lsl import private_configuration
from tests.support.senders import in_background

from .headset import Headset
from .setups import SETUPS
from .trial import Trial


def soak(plans):
    """The exit status."""
    for name in [name for name in os.environ if name.startswith("MOODWIRE_")]:
        del os.environ[name]  # They could name the user's own broker or database.
    os.environ |= {"LSLAPICFG": private_configuration(), "ORT_DISABLE_TELEMETRY": "1"}
    stop, began = threading.Event(), time.monotonic()
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: stop.set())

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="moodwire-soak-")))
        folder.chmod(0o711)  # Under root, PostgreSQL runs as another user.
        headset = Headset()
        stack.enter_context(in_background(headset.play))
        trials = [
            Trial(name, SETUPS[name](folder / name, stack), headset.sent, stop) for name in plans
        ]
        with ThreadPoolExecutor() as pool:
            list(pool.map(_attempt, trials, plans.values()))
        for trial in trials:
            _report(trial)
        breaches = [f"{trial.name}, {text}" for trial in trials for text in trial.breaches]
        print(f"\n{len(breaches)} violations in {(time.monotonic() - began) / 60:.1f} minutes.")
        if breaches:
            print(*breaches, f"The logs are in {_keep_logs(trials)}.", sep="\n")
    return 1 if breaches else 130 if stop.is_set() else 0


def _attempt(trial, steps):
    for part in (lambda: trial.run(steps), trial.judge):
        try:
            part()
        except AssertionError as error:
            trial.breach("the run", f"it broke off: {error}")
        except Exception:
            trial.breach("the run", f"it broke off:\n{traceback.format_exc()}")


def _report(trial):
    print(f"\n{trial.name}: {len(trial.recoveries)} faults")
    for name, value in trial.figures.items():
        print(f"  {name}: {value}")
    print(f"  {'fault':18} times  slowest feed, s  slowest health, s")
    for kind in sorted({step.kind for step, *_ in trial.recoveries}):
        _, feed, health = zip(*(r for r in trial.recoveries if r[0].kind == kind), strict=True)
        print(f"  {kind:18} {len(feed):5} {max(feed):16.1f} {max(health):18.1f}")


def _keep_logs(trials):
    folder = Path(tempfile.mkdtemp(prefix="moodwire-soak-logs-"))
    for trial in trials:
        for program in trial.setup.programs:
            for number, run in enumerate(program.runs):
                (folder / f"{trial.name}-{program.name}-{number}.log").write_text(run.output)
    return folder
