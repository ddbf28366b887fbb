"""What a sitting's summary says of plain rest, of a task, and of eyes that open or close.

The readings are the shipped starter model's, which was trained on these people.
"""

import argparse
import csv
import logging
from collections import defaultdict
from pathlib import Path

import numpy as np
from readings import read, row, table

from moodwire_edge.pipeline import Pipeline
from moodwire_server.sittings import plans
from moodwire_server.sittings.course import rest_in
from moodwire_server.sittings.summary import summarise


def calm_sitting(names, sfreq, *parts):
    """Its summary, or None if the signal ends before the rest does."""
    pipeline = Pipeline(names, sfreq)
    pipeline.rebase()
    states = pipeline.push(np.hstack(parts))
    rest = rest_in(states, 1.0)
    if rest.end is None or rest.end == states[-1].offset:
        return None
    aim = plans.aims_of(pipeline.status)[0]
    plan = plans.plan_of(pipeline.status, 0.0, aim, states[-1].offset - rest.end, "closed")
    resting = [state for state in states if state.offset <= rest.end]
    return summarise(plan, resting, states[len(resting) :], (rest.end, states[-1].offset))


def eyes_study(folder):
    """The eyes change at about 180 s."""
    with (folder / "metadata.csv").open() as file:
        for person in csv.DictReader(file):
            names, sfreq, samples, _ = read(folder / f"signal-{person['subject.id']}.csv.gz", 128)
            first = person["Eyes.condition"].split("-")[0]
            other = "open" if first == "closed" else "closed"
            before, after = samples[:, : 160 * 128], samples[:, 200 * 128 :]
            yield f"Rest, eyes {first} throughout", calm_sitting(names, sfreq, before)
            changed = calm_sitting(names, sfreq, before[:, -64 * 128 :], after)
            yield f"Rest with eyes {first}, then {other}", changed


def eegmat(folder):
    for path in sorted(folder.glob("*_1.edf")):
        names, sfreq, rest, _ = read(path)
        task = read(path.with_name(path.name.replace("_1", "_2")))[2]
        yield "EEGMAT: rest throughout", calm_sitting(names, sfreq, rest)
        minute = rest[:, -round(64 * sfreq) :]
        yield "EEGMAT: rest, then arithmetic", calm_sitting(names, sfreq, minute, task)


def spread(shares):
    return "{:.0%} ({:.0%} to {:.0%})".format(np.mean(shares), *np.quantile(shares, [0.1, 0.9]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with eyes/ and eegmat/")
    folder = parser.parse_args().folder
    logging.disable(logging.WARNING)
    found = defaultdict(list)
    for name, summary in [*eyes_study(folder / "eyes"), *eegmat(folder / "eegmat")]:
        if summary and summary.result:
            found[name].append(summary)
    table("sitting", "people", "calmer than at rest", "more activated", "warned of the eyes")
    for name, summaries in sorted(found.items()):
        row(
            name,
            str(len(summaries)),
            spread([each.result.towards for each in summaries]),
            spread([each.result.away for each in summaries]),
            str(sum(each.eyes_changed for each in summaries)),
        )


if __name__ == "__main__":
    main()
