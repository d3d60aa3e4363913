"""Independent pieces of work on several cores, with a progress bar."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from epartition._progress import Progress

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

_MOST_THREADS = 8


def map_in_threads(
    work: Callable[[Piece], Answer], pieces: Sequence[Piece], label: str, worthwhile: bool
) -> list[Answer]:
    """Return the answer for each piece, in order, so that the number of threads changes nothing.

    There are as many threads as numba would use, which ``NUMBA_NUM_THREADS`` sets.
    """
    threads = 1
    if worthwhile:
        import numba

        threads = min(numba.config.NUMBA_NUM_THREADS, _MOST_THREADS)
    with Progress(label, len(pieces)) as progress:
        answers = [work(pieces[0])]  # here, where Ctrl-C can stop any compiling
        pool = ThreadPoolExecutor(threads)
        try:
            for answer in (pool.map if threads > 1 else map)(work, pieces[1:]):
                answers.append(answer)
                progress.show(len(answers))
        finally:
            pool.shutdown(cancel_futures=True)
    return answers
