"""What the benchmarks share: timing, peak memory, and the report's lines."""

import os
import statistics
import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "graphreel"]


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(rounds, *contenders):
    """The median seconds of each. They take turns, so that a noisy machine is unfair to none."""
    times = [[contender() for contender in contenders] for _ in range(rounds)]
    return [statistics.median(each) for each in zip(*times, strict=True)]


def run_process(*command):
    """The seconds and the peak resident bytes of a whole process."""
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    messages = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(messages)
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def report_ratio(what, unit, ours, peer, theirs):
    print(f"{what}: {ours:,.0f} {unit} a second; {peer}: {theirs:,.0f}; ratio {ours / theirs:.1f}", flush=True)
