"""Runs jobs on worker processes, and replaces any worker that crashes or hangs."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Sequence
from contextlib import suppress

from demosaic.batch.jobs import FAILED, Job, Result, Settings
from demosaic.core.errors import InputError

_TICK_SECONDS = 0.1
_SECONDS_TO_START = 10
_SECONDS_TO_EXIT = 0.5


class Worker:
    """One worker process. It is a fresh interpreter and never a fork, because LibRaw can hang in a forked child."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self.closed = False
        self.seconds_left = float("inf")
        self.lock = threading.Lock()

    def _start(self) -> "subprocess.Popen[bytes]":
        with self.lock:
            if self.closed:
                raise EOFError
            environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            command = [sys.executable, "-P", "-m", "demosaic.batch.worker"]
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        threading.Thread(target=self._watch, args=(self.process,), daemon=True).start()
        return self.process

    def _watch(self, process: "subprocess.Popen[bytes]") -> None:
        # Ticks are counted instead of reading a clock, so that a suspended batch does not time out.
        while process.poll() is None:
            time.sleep(_TICK_SECONDS)
            self.seconds_left -= _TICK_SECONDS
            if self.seconds_left < 0 and process is self.process:
                process.kill()

    def run(self, job: Job, settings: Settings) -> Result:
        started, process = time.perf_counter(), self.process
        alive = process is not None and process.poll() is None
        self.seconds_left = settings.timeout if alive else max(settings.timeout, _SECONDS_TO_START)
        try:
            process = process if process and alive else self._start()
            assert process.stdin and process.stdout
            process.stdin.write(pickle.dumps((job, settings)))
            process.stdin.flush()
            while (reply := pickle.load(process.stdout)) is None:
                self.seconds_left = settings.timeout
            result: Result = reply
            return result
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            hung, status = self.seconds_left < 0, self._stop()
            how = f"signal {-status}" if status < 0 else f"status {status}"
            cause = (
                f"timed out: no progress in {settings.timeout:g} s (see --timeout)"
                if hung
                else f"its worker crashed ({how})"
            )
            return Result(job, FAILED, seconds=time.perf_counter() - started, error=str(InputError(cause, job.input)))
        finally:
            self.seconds_left = float("inf")

    def _close_input(self) -> None:
        if (process := self.process) and process.stdin:
            with suppress(OSError):
                process.stdin.close()

    def _stop(self, seconds: float = _SECONDS_TO_EXIT) -> int:
        self._close_input()
        if not (process := self.process):
            return 0
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
        process.kill()
        return process.wait()

    @staticmethod
    def close_all(workers: Sequence["Worker"]) -> None:
        deadline = time.monotonic() + _SECONDS_TO_EXIT
        for worker in workers:
            with worker.lock:
                worker.closed = True
                worker._close_input()
        for worker in workers:
            worker._stop(max(deadline - time.monotonic(), 0))


def run_locally(jobs: Sequence[tuple[Job, Settings]], processes: int, fail_fast: bool) -> Generator[Result, None, None]:
    """Yields the results as they arrive. With `fail_fast`, a failure lets running jobs finish but starts no more."""
    waiting: queue.SimpleQueue[tuple[Job, Settings] | None] = queue.SimpleQueue()
    results: queue.Queue[Result | None] = queue.Queue(maxsize=64)
    workers, stop = [Worker() for _ in range(processes)], threading.Event()
    for job in [*jobs, *[None] * processes]:
        waiting.put(job)

    def feed(worker: Worker) -> None:
        try:
            while not stop.is_set() and (job := waiting.get()):
                result = worker.run(*job)
                if fail_fast and result.status == FAILED:
                    stop.set()
                results.put(result)
        finally:
            results.put(None)

    try:
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for _ in workers:
            yield from iter(results.get, None)
    finally:
        stop.set()
        Worker.close_all(workers)
