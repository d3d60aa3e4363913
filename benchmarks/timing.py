"""What the benchmarks share: a stopwatch, fresh processes, and Markdown tables."""

import os
import subprocess
import time


def timed(call, *arguments, **options):
    """Return the answer, and the seconds that it took."""
    start = time.perf_counter()
    answer = call(*arguments, **options)
    return answer, time.perf_counter() - start


def process(*command, **options):
    """Run a command; return its output, its seconds and its peak memory in MB (on Linux)."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return output, time.perf_counter() - start, usage.ru_maxrss / 1024


def table(*headings):
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def agree(ours, theirs):
    if ours != theirs:
        raise SystemExit(f"the answers differ: {ours} against {theirs}")
