"""Run the campaign: python -m tests.campaign --cases 100000 --seed 1."""

import argparse
import multiprocessing
import os
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tqdm import tqdm

from tests.campaign import cases

VERDICTS = ("right", "stopped", "wrong", "crashed")
MOST_STOPPED = 0.005
CHUNK = 20


def draw(count, seed, prefixes):
    """That many cases, with the jobs in their shares and evenly mixed."""
    shares = {job: s for job, (_, s) in cases.jobs().items() if job.startswith(tuple(prefixes))}
    if not shares:
        sys.exit(f"The jobs are: {' '.join(cases.jobs())}")
    unit = count / sum(shares.values())
    turns = [(n / s, job, n) for job, s in shares.items() for n in range(int(unit * s) + 1)]
    return [(job, seed, number) for _, job, number in sorted(turns)[:count]]


def verdicts(chosen, workers):
    """In order. When a worker dies, the next cases run one at a time, to find the one at fault."""
    done, is_careful = 0, False
    while done < len(chosen):
        count, chunk = (1, 1) if is_careful else (workers, CHUNK)
        batch = chosen[done : done + CHUNK * workers * (3 if is_careful else 100)]
        try:
            with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
                for result in pool.map(cases.timed, batch, chunksize=chunk):
                    done += 1
                    yield result
        except BrokenProcessPool:
            if not is_careful:
                is_careful = True
                continue
            done += 1
            yield "crashed", "the process died", 0.0
        is_careful = False


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.campaign", description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", nargs="+", default=[""], help="the beginnings of their names")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--only", metavar="JOB:NUMBER", help="run one case, with its traceback")
    options = parser.parse_args()
    if options.only:
        job, _, number = options.only.rpartition(":")
        cases.run(job, options.seed, int(number))
        return 0
    chosen = draw(options.cases, options.seed, options.jobs)
    counts = defaultdict(Counter)
    results = tqdm(verdicts(chosen, options.workers), total=len(chosen), disable=None)
    for (job, _, number), (verdict, reason, seconds) in zip(chosen, results, strict=True):
        counts[job].update({verdict: 1, "seconds": seconds})
        if verdict != "right":
            solver = cases.solver_of(number)
            print(f"{verdict} {job}:{number} on {solver}: {reason[:300]!r}", flush=True)
    total = sum(counts.values(), Counter())
    print(f"\n| job | {' | '.join(VERDICTS)} | seconds |\n{'| --- ' * 6}|")
    for job, count in [*sorted(counts.items()), ("all", total)]:
        print("|", " | ".join([job, *(f"{count[k]:,.0f}" for k in (*VERDICTS, "seconds"))]), "|")
    failed = total["wrong"] or total["crashed"] or total["stopped"] >= MOST_STOPPED * len(chosen)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
