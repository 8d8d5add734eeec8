"""Run many random fault schedules on all cores: `make soak SCHEDULES=50000 FIRST=0`."""

import sys
from collections import Counter
from multiprocessing import Pool

from rich.progress import track

from support.simulation import random_run


def verdict_of(seed):
    try:
        run = random_run(seed)
    except Exception as error:  # a crash is a finding too, and its seed must not be lost
        return seed, "fail", repr(error)
    return seed, run.verdict, "; ".join(run.checker.problems)


def main(count, first):
    verdicts = Counter()
    with Pool() as pool:
        results = pool.imap_unordered(verdict_of, range(first, first + count), chunksize=20)
        for seed, verdict, problems in track(results, "Schedules", count, transient=True):
            verdicts[verdict] += 1
            if verdict == "fail":
                print(f"seed {seed}: {problems}", flush=True)
    passed, stalled, failed = (verdicts[verdict] for verdict in ("pass", "stalled", "fail"))
    print(f"{count:,} schedules: {passed:,} pass, {stalled:,} had no way forward, {failed:,} fail")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
