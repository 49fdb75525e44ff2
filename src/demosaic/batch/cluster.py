"""Sends jobs to a Dask cluster whose machines see the same files under the same names."""

import logging
import os
import queue
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any

from demosaic.batch.jobs import FAILED, Job, Result, Settings
from demosaic.batch.pool import Worker
from demosaic.core.errors import DemosaicError, InputError, log
from demosaic.core.text import printable

_SECONDS_TO_CONNECT = 10
_POLL_SECONDS = 1
_IDLE_SECONDS = 3


class _Converters:
    """The child processes that convert files on one Dask worker, so that a bad file cannot crash the worker itself.

    A batch ends its children when it finishes. An idle child also ends by itself, in case its batch was killed.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._batch_of: dict[Worker, str] = {}
        self._idle: dict[Worker, threading.Timer] = {}

    def run(self, job: Job, settings: Settings, batch: str) -> Result:
        with self._lock:
            worker = next((each for each in self._idle if self._batch_of[each] == batch), None) or Worker()
            if timer := self._idle.pop(worker, None):
                timer.cancel()
            self._batch_of[worker] = batch
        try:
            return worker.run(job, settings)
        finally:
            with self._lock:
                if worker in self._batch_of:
                    timer = self._idle[worker] = threading.Timer(_IDLE_SECONDS, self._end_if_idle, [worker])
                    timer.daemon = True
                    timer.start()

    def _end_if_idle(self, worker: Worker) -> None:
        with self._lock:
            if not self._idle.pop(worker, None):
                return
            del self._batch_of[worker]
        Worker.close_all([worker])

    def end(self, batch: str) -> None:
        with self._lock:
            workers = [worker for worker, its_batch in self._batch_of.items() if its_batch == batch]
            for worker in workers:
                del self._batch_of[worker]
                self._idle.pop(worker, None)
        Worker.close_all(workers)


_converters = _Converters()


def _run(job: Job, settings: Settings, batch: str) -> Result:
    return _converters.run(job, settings, batch)


def _end(batch: str) -> None:
    _converters.end(batch)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise DemosaicError("--scheduler needs Dask: pip install 'demosaic-cli[cluster]'") from None
    # Dask's own logging is silenced, because a lost connection is reported as one error of ours.
    for name in ("tornado", "asyncio", *logging.root.manager.loggerDict):
        if name.startswith(("distributed", "tornado", "asyncio")):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DemosaicError(f"cannot reach a Dask scheduler there ({printable(str(error))})", address) from None


def _lost_scheduler(address: str) -> DemosaicError:
    return DemosaicError("lost the Dask scheduler; run the batch again to go on where it stopped", address)


def _next_finished(client: Any, finished: "queue.SimpleQueue[Any]", address: str) -> Any:
    """Returns the next finished future. While waiting, checks that the scheduler is still there and has workers."""
    has_reported = False
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=_POLL_SECONDS)
        try:
            has_workers = client.status == "running" and client.nthreads()
        except (OSError, AttributeError):  # Just after losing its scheduler, a client has `scheduler` set to None.
            raise _lost_scheduler(address) from None
        if client.status != "running":
            raise _lost_scheduler(address)
        if not (has_workers or has_reported):
            log.info("waiting for workers to join the Dask scheduler at %s", printable(address))
            has_reported = True


def _result_of(future: Any, job: Job, client: Any, address: str) -> Result:
    try:
        result: Result = future.result()
    except BaseException as error:  # A cancelled future raises an error that is not an Exception.
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        if client.status != "running":
            raise _lost_scheduler(address) from None
        return Result(job, FAILED, error=str(InputError(f"lost on the cluster ({printable(repr(error))})", job.input)))
    return result


def run_on_cluster(
    jobs: Sequence[Job], settings: Settings, address: str, fail_fast: bool
) -> Generator[Result, None, None]:
    """Yields the results as they arrive. Dask runs a job again elsewhere if its worker is lost."""
    client, batch = _connect(address), os.urandom(8).hex()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    futures = {}
    try:
        for job in jobs:
            futures[future := client.submit(_run, job, settings, batch, pure=False)] = job
            future.add_done_callback(finished.put)
        while futures:
            future = _next_finished(client, finished, address)
            yield (result := _result_of(future, futures.pop(future), client, address))
            if fail_fast and result.status == FAILED:
                return
    except Exception:
        if client.status != "running":  # Dask reports a lost scheduler with many different exceptions.
            raise _lost_scheduler(address) from None
        raise
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.cancel(list(futures))
                client.run(_end, batch, on_error="ignore")
        with suppress(Exception):
            client.close(timeout=_POLL_SECONDS)
