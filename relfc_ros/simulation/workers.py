"""Runs jobs in this process, on the local cores or on a Dask cluster. Results come back in order."""

import math
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from multiprocessing import Pipe
from types import ModuleType
from typing import Any, Protocol

from relfc_ros.errors import InputError, RunError

Progress = Callable[[int], object]  # is told of more work done
_POLL = 0.1  # s
_CONNECT_PATIENCE = 10  # s
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_to_parent: Any = None  # in a local worker, the pipe for its progress


class Job(Protocol):
    """A piece of work for a worker. A call does the work, reports to `progress`, and returns the result."""

    @property
    def work(self) -> int:
        """The total amount of work that the job reports as progress."""

    def __call__(self, progress: Progress) -> Any: ...


def outcomes(
    jobs: Sequence[Job],
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
    modules: Sequence[ModuleType] = (),
) -> Generator[Any, None, None]:
    """Run the jobs, and yield their results in order. Closing the iterator ends the workers.

    They run on the Dask cluster at `scheduler`, or else in `workers` processes, by default one a core.
    A cluster is sent the code of `modules` too.
    """
    if scheduler is not None:
        yield from _on_cluster(jobs, scheduler, progress, modules)
    elif workers == 1 or len(jobs) == 1:
        yield from (job(progress) for job in jobs)
    else:
        yield from _on_cores(jobs, workers, progress)


def _in_order(
    submit: Callable[[Job], futures.Future], jobs: Iterable[Job], ahead: int, poll: Callable[[], None]
) -> Iterator[Any]:
    """Submit the jobs and yield their results in order, calling `poll` while waiting.

    At most `ahead` jobs are out at once, which bounds the results that wait in memory.
    """
    waiting, pending = deque(jobs), deque[futures.Future]()
    while waiting or pending:
        while waiting and len(pending) < ahead:
            pending.append(submit(waiting.popleft()))
        futures.wait([pending[0]], _POLL)
        is_done = pending[0].done()
        poll()
        if is_done:
            yield pending.popleft().result()


def _on_cores(jobs: Sequence[Job], workers: int | None, progress: Progress) -> Iterator[Any]:
    """Run the jobs in local worker processes.

    It uses loky, which can send a class from a script or a notebook, and does not run the script again.
    """
    import loky

    count = min(workers or loky.cpu_count(), len(jobs))
    reader, writer = Pipe(duplex=False)

    def poll() -> None:
        while reader.poll():
            progress(reader.recv())

    pool = loky.ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(writer, os.getpid()), env=_ONE_THREAD
    )
    try:
        yield from _in_order(lambda job: _submit(pool, job), jobs, 4 * count, poll)
    except futures.BrokenExecutor as error:
        raise RunError(f"a worker process died. If memory ran out, use fewer workers. ({error})") from error
    finally:
        reader.close()  # which ends each job at its next report
        pool.shutdown()
        writer.close()


def _submit(pool: futures.Executor, job: Job) -> futures.Future:
    """Submit a job with SIGINT blocked.

    Workers start here, and Ctrl-C must reach the parent alone, even while they are still loading.
    """
    if os.name != "posix":
        return pool.submit(_run_reporting, job)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return pool.submit(_run_reporting, job)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(to_parent: Any, parent: int) -> None:
    global _to_parent
    _to_parent = to_parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """Exit this worker once its parent is gone, since a parent that is killed cannot end its workers."""
    while os.getppid() == parent:
        time.sleep(5 * _POLL)
    os._exit(1)


def _run_reporting(job: Job) -> Any:
    unsent, sent_at = 0, -math.inf

    def report(work: int) -> None:
        nonlocal unsent, sent_at
        unsent += work
        if time.monotonic() - sent_at > _POLL:
            _to_parent.send(unsent)
            unsent, sent_at = 0, time.monotonic()

    report(0)
    outcome = job(report)
    _to_parent.send(unsent)
    return outcome


def _packed(job: Job, modules: Sequence[ModuleType]) -> bytes:
    """The job with the code of these modules, where a pickle would only name them."""
    import cloudpickle

    added = {
        module for module in modules if module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    }
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(job)
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _run_packed(packed: bytes) -> Any:
    try:
        job = pickle.loads(packed)
    except ImportError as error:
        raise RunError(f"a Dask worker cannot import {error.name}. Install that on every machine.") from None
    return job(lambda _: None)


def _on_cluster(
    jobs: Sequence[Job], scheduler: str, progress: Progress, modules: Sequence[ModuleType]
) -> Iterator[Any]:
    if not scheduler.strip():
        raise InputError("scheduler: the address is empty. Give the one that `dask scheduler` prints.")
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. In the project\'s folder: pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler at {scheduler!r}: {error}. Give the address that `dask scheduler` prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _CONNECT_PATIENCE)
        except (TimeoutError, distributed.TimeoutError):
            raise RunError(f"{scheduler} has no workers. Start some: dask worker {scheduler}") from None
        pool, ahead = client.get_executor(pure=False), 4 * max(sum(client.nthreads().values()), 4)
        finished = _in_order(
            lambda job: pool.submit(_run_packed, _packed(job, modules)), jobs, ahead, lambda: None
        )
        try:
            for job, outcome in zip(jobs, finished):
                progress(job.work)
                yield outcome
        except (distributed.KilledWorker, futures.CancelledError, OSError) as error:
            raise RunError(f"the cluster at {scheduler} lost a run: {error!r}") from error
