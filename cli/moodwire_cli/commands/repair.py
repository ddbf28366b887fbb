from argparse import Namespace
from collections.abc import Iterator

from moodwire_cli.database_file import counted, database_file
from moodwire_cli.terminal import printable
from moodwire_server.store.repair import repair
from moodwire_server.store.salvage import Harm


def main(args: Namespace) -> None:
    path = database_file(args, "Restore its last dump with `pg_restore`.")
    size = path.stat().st_size
    if (outcome := repair(path)) is None:
        print(f"{path} is sound. Nothing was changed.")
        return
    salvaged, kept = outcome
    nouns = ("session", "state", "marker", "sitting")
    *first, last = (counted(salvaged.counts[f"{noun}s"], noun) for noun in nouns)
    print(f"Saved {', '.join(first)} and {last} in {path}.")
    for harm in salvaged.harms:
        name = f' "{harm.name}"' if harm.name else ""
        print(printable(f"Session {harm.id}{name} of {harm.device}:"))
        for line in _lacks(harm):
            print(f"  {line}")
    if salvaged.n_lost_sittings:
        print(f"Lost {counted(salvaged.n_lost_sittings, 'sitting')}.")
    if not (salvaged.harms or salvaged.n_lost_sittings):
        print("What is left of the file shows nothing to be missing.")
    if salvaged.is_cut_short:
        print(f"The file was cut short, at {size:,} bytes, so more may be lost than it shows.")
    print(f"The damaged file is kept as {kept}.")
    print("It may hold deleted sessions, and later deletions do not reach it. Remove it when done.")


def _lacks(harm: Harm) -> Iterator[str]:
    if harm.lost:
        yield f"lost {_states(harm.lost)}"
    if harm.awaited:
        yield f"lacks {_states(harm.awaited)}, never acknowledged, which its agent may still send"
    if harm.n_markers:
        yield f"lost {counted(harm.n_markers, 'marker')}"
    if harm.lost_status:
        yield "lost its last status, its measures' descriptions, and who wore it when"


def _states(holes: list[range]) -> str:
    seqs = ", ".join(f"{hole[0]} to {hole[-1]}" if hole[1:] else str(hole[0]) for hole in holes)
    return f"{counted(sum(map(len, holes)), 'state')} (seq {seqs})"
