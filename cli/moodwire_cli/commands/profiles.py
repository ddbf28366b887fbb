import logging
import sys
from argparse import Namespace
from pathlib import Path

import msgspec

from moodwire_cli.connect.last import LastUsed
from moodwire_cli.errors import UsageError
from moodwire_cli.profile_summaries import Summary, summaries_by_id
from moodwire_edge.errors import WearerError
from moodwire_edge.folders import data_folder
from moodwire_edge.wearers.store import Profiles
from moodwire_edge.wearers.verdicts import in_brief

log = logging.getLogger(__name__)


def main(args: Namespace) -> None:
    stored, wearer = Profiles.of(data_folder(args.data_dir)), args.name or args.wearer
    if args.action == "list":
        _list(stored, as_json=args.json)
    elif args.action == "export" and wearer and args.file:
        if Path(args.file).exists() and not args.overwrite:
            raise UsageError(f"{args.file} exists.", "Name another file, or add --overwrite.")
        stored.export(wearer, Path(args.file))
        print(f"Wrote {args.file}. It holds raw EEG; unpack it in {stored.folder} to restore it.")
    elif args.action == "forget" and args.name and args.file:
        print(f"The profile of {args.name} has forgotten {stored.forget(args.name, args.file)}.")
    elif args.action == "delete" and args.name and not args.file:
        stored.delete(args.name)
        LastUsed(data_folder(args.data_dir)).drop_deleted_wearer()
        print(f"Deleted the profile of {args.name}, with its recordings.")
    else:
        raise UsageError(
            f"`profiles {args.action}` is no whole command.",
            "Use `profiles list`, `profiles export NAME FILE.zip`, `profiles forget NAME MEASURE` "
            "or `profiles delete NAME`.",
        )


def _list(stored: Profiles, *, as_json: bool) -> None:
    found = summaries_by_id(stored).values()
    for error in (each for each in found if isinstance(each, WearerError)):
        log.warning("%s", str(error).replace("\n", " "))
    summaries = [each for each in found if isinstance(each, Summary)]
    if as_json:
        sys.stdout.buffer.write(msgspec.json.encode(summaries) + b"\n")
    elif not summaries:
        print(f"No profiles in {stored.folder}. `moodwire calibrate` makes one.")
    else:
        width = max(len("wearer"), *(len(each.wearer) for each in summaries))
        print(f"{'wearer':<{width}}  {'updated':<10}  blocks  verdict")
        for each in summaries:
            print(
                f"{each.wearer:<{width}}  {each.updated[:10]}  {each.n_blocks:>6}  "
                f"{in_brief(each.verdicts)}{' (simulated)' * each.simulated}"
                + (f"; unfinished: {each.unfinished}" if each.unfinished else "")
            )
