"""How the legacy iteration ends on seeded tight markets: `python -m benchmarks.migration`.

Each market is synthetic, and runs under all seven treatments with their gap curves.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from assets.market.legacy_tables import legacy_results
from benchmarks.synthetic.markets import tight_market
from solvers.legacy.treatments import TREATMENTS

MARKETS = 300


def endings(seed: int) -> dict[str, str]:
    results, found = legacy_results(tight_market(seed), list(TREATMENTS)), {}
    for row in results.tables["legacy_outcomes"].itertuples():
        name = str(row.treatment)
        if not row.converged:
            found[name] = str(row.stop_reason)
        elif not results.certificates[name].holds:
            found[name] = "not certified"
        else:
            found[name] = "certified" + ", with a gap-curve warning" * bool(
                results.curve_faults[name]
            )
    return found


def main(markets: int = MARKETS) -> None:
    counts: Counter[str] = Counter()
    with ProcessPoolExecutor(2) as pool:
        for seed, found in enumerate(pool.map(endings, range(markets))):
            counts.update(found.values())
            for treatment, ending in found.items():
                if ending != "certified":
                    print(f"Seed {seed}, {treatment}: {ending}", flush=True)
    for ending, count in counts.most_common():
        print(f"{count:,} of {counts.total():,} outcomes: {ending}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
