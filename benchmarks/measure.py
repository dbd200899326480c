"""Timing, peak memory and tables."""

import multiprocessing
import os
import sys
import time
from pathlib import Path


def data():
    if "SETOPT_DATA" not in os.environ:
        sys.exit("Set SETOPT_DATA to the folder of reference data; docs/benchmarks.md lists it.")
    return Path(os.environ["SETOPT_DATA"])


def seed():
    """Where a suite draws its instances, it starts from SETOPT_SEED."""
    return int(os.environ.get("SETOPT_SEED", 0))


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def best_times(*functions, repeats=3):
    """Each function's least time. They take turns, so a slow spell of the machine hits all."""
    rounds = [[timed(function)[0] for function in functions] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def isolated(function, *arguments, limit=None):
    """The result of a call in a new process and its peak memory in MB; None if it gave none."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(theirs, function, arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(limit) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()


def _report(pipe, function, arguments):
    result = function(*arguments)
    status = Path("/proc/self/status")  # on Linux, getrusage also counts the parent's memory
    if status.exists():
        kilobytes = int(status.read_text().split("VmHWM:")[1].split()[0])
    else:
        import resource

        kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    pipe.send((result, kilobytes / 1024))


def header(*names):
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print(
        "|",
        " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def load_kernels():
    """Compile or load them now, and return the seconds that each took."""
    from pyomo_setopt import kernels
    from pyomo_setopt.deadline import Deadline

    seconds = {}
    for name in ("zones", "enumeration", "hull"):
        kernels.charge(name, 60)
        seconds[name] = timed(kernels.load, name, Deadline())[0]
    return seconds
