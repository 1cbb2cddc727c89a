"""graphreel beside its peers: each in a process of its own, for its peak memory, and taking turns, for fairness."""

import contextlib
import multiprocessing
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Contender:
    """`work(size)` is a generator. It prepares, and then for each round yields twice: None, and how much it did.

    Only the stretch between those two is timed. A slow peer gets a smaller `size`.
    """

    name: str
    work: Callable
    size: float = 1


def peak_bytes(pid="self"):
    """On Linux; elsewhere 0."""
    with contextlib.suppress(OSError):
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
        return next((int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM")), 0)
    return 0


def rounds_of(run, tidy=lambda: None):
    while True:
        yield
        yield run()
        tidy()


def _serve(contender, connection):
    steps = contender.work(contender.size)
    next(steps)
    connection.send(None)
    while connection.recv():
        started = time.perf_counter()
        count = next(steps)
        seconds = time.perf_counter() - started
        next(steps)
        connection.send((count, count / seconds, peak_bytes()))


def contest(what, unit, work, peers, *, sizes=(1, 10), rounds=3):
    """graphreel's `work` runs at both sizes. Ratios are of its size 1 to each peer. A first round only warms up."""
    contenders, ends = [*(Contender("graphreel", work, size) for size in sizes), *peers], []
    context = multiprocessing.get_context("spawn")
    for each in contenders:
        ours, theirs = context.Pipe()
        (process := context.Process(target=_serve, args=(each, theirs), daemon=True)).start()
        theirs.close()
        ours.recv()
        ends.append((ours, process))
    results = [[end.send(True) or end.recv() for end, _ in ends] for _ in range(1 + rounds)][1:]
    for end, process in ends:
        end.send(False)
        process.join()
    rates = [statistics.median(rate for _, rate, _ in each) for each in zip(*results, strict=True)]
    print(what)
    for each, rate, (count, _, peak) in zip(contenders, rates, results[-1], strict=True):
        ratio = f"ratio {rates[sizes.index(1)] / rate:,.1f}" if each in peers else ""
        line = f"  {each.name:<34}{count:>12,} {unit}{rate:>14,.0f} a second{peak / 2**20:>7,.0f} MiB  {ratio}"
        print(line.rstrip(), flush=True)
