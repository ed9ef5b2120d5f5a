"""Runs on a Dask cluster."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import creeplife
from cases.errors import InputError
from creeplife.jobs.study.job import Job, Record, execute, failure, warm_up
from creeplife.jobs.study.pool import Outcomes

CONNECT_SECONDS = 10


def _execute(job: Job, version: str) -> Record:
    if (installed := creeplife.__version__) != version:
        return failure(f"The worker has creeplife {installed}, not {version}; install the same on all.")
    warm_up(job)  # a worker's threads must not load the kernels all at once
    return execute(job)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install 'dask[distributed]'") from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {scheduler}: no Dask scheduler answers there ({error}). "
            "Give the address that `dask scheduler` prints, like tcp://HOST:8786"
        ) from None


def run_on_cluster(jobs: Sequence[Job], scheduler: str) -> Outcomes:
    """Yield each run as it ends. The workers need this creeplife, and the case's files at the same paths."""
    if not jobs:
        return
    with _connect(scheduler) as client:
        from distributed import KilledWorker, as_completed

        def submit(job: Job) -> Any:
            return client.submit(_execute, job, creeplife.__version__, pure=False)

        suspects = []
        with suppress(Exception, CancelledError):  # the runs will report any error
            client.submit(warm_up, jobs[0], pure=False).result()
        try:
            futures = {submit(job): job for job in jobs}
        except Exception as error:
            yield from ((job, _lost(error)) for job in jobs)
            return
        for future in as_completed(futures, loop=client.loop):
            try:
                record = future.result()
            except KilledWorker:
                suspects.append(futures[future])
                continue
            except (Exception, CancelledError) as error:
                record = _lost(error)
            yield futures[future], record
        # Dask blames every run that a dying worker held. Alone, the innocent ones finish.
        for job in suspects:
            try:
                record = submit(job).result()
            except (Exception, CancelledError) as error:
                record = _lost(error)
            yield job, record


def _lost(error: BaseException) -> Record:
    return failure(f"The cluster could not run it: {type(error).__name__}: {error}")
