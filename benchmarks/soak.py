"""Random faults against real processes and both databases, side by side, for an hour.

It exits with 1 if a promise is broken. docs/faults.md gives the method. Linux only.
"""

import argparse
import sys
from pathlib import Path

from soaking import isolation, plan


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the same seed gives the same plan")
    parser.add_argument("--minutes", type=float, default=60, help="default: %(default)s")
    parser.add_argument("--only", choices=plan.SETUPS, help="run one of the two set-ups")
    parser.add_argument(
        "--faults",
        type=plan.parse,
        metavar="NAME[:SECONDS],...",
        help=f"these in turn, and no draw: {', '.join(plan.KINDS)}",
    )
    parser.add_argument("--plan", action="store_true", help="print the plan, and run nothing")
    return parser.parse_args()


def main():
    args = arguments()
    plans = {
        setup: plan.listed(setup, args.seed, args.faults)
        if args.faults
        else plan.drawn(setup, args.seed, 60 * args.minutes)
        for setup in ([args.only] if args.only else plan.SETUPS)
    }
    if args.plan:
        for setup, steps in plans.items():
            for step in steps:
                print(f"{plan.clock(step.at)} {setup:8} {step}")
        return 0
    if not isolation.enter():
        print(isolation.LEFT_OUT)
        plans = {name: [s for s in steps if not s.needs_disk] for name, steps in plans.items()}

    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # For the tests' rigs.
    from soaking.run import soak

    print(f"Seed {args.seed}.", flush=True)
    return soak(plans)


if __name__ == "__main__":
    sys.exit(main())
