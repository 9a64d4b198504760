"""Compares the ledger with the holder on invented markets: `python -m tests.holder SEED DAYS`."""

import argparse
import gc
import sys
from pathlib import Path

from tests.holder.comparison import Tally
from tests.holder.script import FEATURES, SITUATIONS, TYPES, invent
from tests.holder.shrinker import shrink, tell, write_case


def features(text):
    names = set(text.split(","))
    names = names - {"types"} | (set(TYPES) if "types" in names else set())
    if unknown := names - FEATURES:
        raise argparse.ArgumentTypeError(f"There is no feature {', '.join(sorted(unknown))}. See --help.")
    return names


def main():
    epilog = [f"Features are the action types ({', '.join(TYPES)}), `types` for all of them, and:"]
    epilog += [f"  {name:22}{meaning}" for name, meaning in SITUATIONS.items()]
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="\n".join(epilog), formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("seed", type=int, help="The first market's seed. Each later market takes the next number.")
    parser.add_argument("days", type=int, help="How many calculation days to generate.")
    parser.add_argument("--only", type=features, default=FEATURES, help="Uses only these features.")
    parser.add_argument("--with", dest="more", type=features, default=set(), help="Adds these features.")
    parser.add_argument("--without", type=features, default=set(), help="Leaves these features out.")
    parser.add_argument("--shrink", type=int, default=1, help="How many failing markets to cut down and tell.")
    parser.add_argument("--cases", type=Path, help="Writes each of those as a case under this folder.")
    parser.add_argument("--counts", action="store_true", help="Prints how often each situation occurred.")
    options = parser.parse_args()
    chosen = (options.only | options.more) - options.without
    gc.set_threshold(50_000, 20, 100)

    tally, days = Tally(), 0
    while days < options.days:
        days += tally.check(options.seed + tally.markets, chosen)
    if options.counts:
        print("\n".join(f"{count:8} {situation}" for situation, count in sorted(tally.situations.items())))
    for seed, cause in tally.stops.items():
        print(f"Seed {seed} stops: {cause}")
    for seed in [*tally.differences, *tally.stops][: options.shrink]:
        script = shrink(invent(seed, chosen))
        print(f"\nSeed {seed}: {tell(script)}")
        if options.cases:
            write_case(script, options.cases / str(seed))
    print(f"\n{days} days in {tally.markets} markets, of which {tally.days} days are in markets that agree.")
    print(f"{len(tally.stops)} markets stop, and {len(tally.differences)} differ: {list(tally.differences)[:20]}")
    return 0 if tally.passes() else 1


if __name__ == "__main__":
    sys.exit(main())
