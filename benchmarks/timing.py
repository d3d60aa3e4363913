"""What the benchmarks share: a stopwatch, fresh processes, and Markdown tables."""

import os
import subprocess
import time


def timed(call, *arguments, **options):
    """Return the answer, and its seconds of processor time, summed over all threads."""
    start = time.process_time()
    answer = call(*arguments, **options)
    return answer, time.process_time() - start


def process(*command, stdout=subprocess.PIPE, **options):
    """Run a command; return its output, its processor seconds and its peak MB (on Linux)."""
    with subprocess.Popen(command, stdout=stdout, text=True, **options) as child:
        output = child.stdout and child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def table(*headings):
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def agree(ours, theirs):
    if ours != theirs:
        raise SystemExit(f"the answers differ: {ours} against {theirs}")
