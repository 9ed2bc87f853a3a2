"""Runs jobs on all cores. One that fails, or whose process dies, does not stop the others."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from .job import Job, Outcome

Progress = Callable[[float], object]
"""Is told how many jobs are done, in fractions."""

_shared: dict[str, Any] = {}
"""In a worker: the share of each job that is done, and whether to give up."""


def run_jobs(jobs: Sequence[Job], progress: Progress) -> Iterator[tuple[Job, Outcome | Exception]]:
    """Yields each job in its turn, with what came of it."""
    workers = min(len(jobs), _cores())
    if workers > 1:
        yield from _in_workers(jobs, workers, progress)
        return
    for n, job in enumerate(jobs):
        try:
            yield job, job.run(lambda share, n=n: progress(n + share))
        except Exception as error:
            yield job, error


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _in_workers(
    jobs: Sequence[Job], workers: int, progress: Progress
) -> Iterator[tuple[Job, Outcome | Exception]]:
    context = multiprocessing.get_context("spawn")  # Forking is unsafe beside the bar's thread.
    shares, stop = context.RawArray("d", len(jobs)), context.RawValue("b", 0)
    with ProcessPoolExecutor(workers, context, _start_worker, (shares, stop)) as pool:
        try:
            futures = [pool.submit(_work, job, n) for n, job in enumerate(jobs)]
            for n, (job, future) in enumerate(zip(jobs, futures, strict=True)):
                while wait([future], 0.2).not_done:
                    progress(sum(shares))
                shares[n] = 1
                error = future.exception()
                if isinstance(error, BrokenProcessPool) and len(jobs) > 1:
                    # One death fails all that were left, so each now gets a process to itself.
                    yield from _in_workers([job], 1, lambda _: progress(sum(shares)))
                else:
                    yield job, error if isinstance(error, Exception) else future.result()
        finally:
            stop.value = 1
            pool.shutdown(cancel_futures=True)


def _start_worker(shares: Any, stop: Any) -> None:
    _shared.update(shares=shares, stop=stop)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C, and tells us.
    signal.signal(signal.SIGTERM, _leave)
    threading.Thread(target=_watch, daemon=True).start()


def _watch() -> None:
    """Ends this worker soon after it is told to, or after its parent has died."""
    parent = multiprocessing.parent_process()
    while parent and parent.is_alive() and not _shared["stop"].value:
        parent.join(0.1)
    if _shared.get("busy"):
        signal.raise_signal(signal.SIGTERM)
    elif parent and not parent.is_alive():
        os._exit(1)


def _leave(*_: object) -> None:
    """Unwinds a job at work, so that it removes its draft."""
    raise SystemExit(1)


def _work(job: Job, n: int) -> Outcome:
    try:
        _shared["busy"] = True
        if _shared["stop"].value:
            raise SystemExit(1)
        return job.run(lambda share: _shared["shares"].__setitem__(n, share))
    except SystemExit:
        os._exit(1)
    finally:
        _shared["busy"] = False
