"""The process that converts files for a batch. A crash or a hang in a decoder affects only this process.

Pickled jobs arrive on standard input. Pickled results leave on standard output, where None signals progress.
"""

import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from demosaic.core import process

if __name__ == "__main__":
    for _name in ("SIGINT", "SIGHUP"):  # The parent decides when to stop.
        if hasattr(signal, _name):
            signal.signal(getattr(signal, _name), signal.SIG_IGN)
    process.tune()

from demosaic.batch.jobs import DONE, FAILED, SKIPPED, Job, Result, Settings, failure_text
from demosaic.conversion.convert import convert_to
from demosaic.core.errors import DemosaicError, log, reason_of
from demosaic.engine.picture import Picture
from demosaic.write.destination import discard_unfinished


class _Collector(logging.Handler):
    def __init__(self, messages: list[str]) -> None:
        super().__init__()
        self.messages = messages

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def run_job(job: Job, settings: Settings, progress: Callable[[], None]) -> Result:
    def inspect(picture: Picture, _count: int | None) -> Picture:
        progress()
        return picture.watched(lambda _share: progress())

    result, started = Result(job, FAILED), time.perf_counter()
    log.addHandler(collector := _Collector(result.warnings))
    try:
        os.chdir(settings.folder)
        if os.path.exists(job.input):
            os.makedirs(os.path.dirname(job.output), exist_ok=True)
        outcome = convert_to(job.file, settings.destination_of(job), inspect)
        result.status, result.outputs = DONE if outcome.outputs else SKIPPED, outcome.outputs
        result.take_facts(outcome)
    except DemosaicError as error:
        result.error = failure_text(job, error)
    except OSError as error:
        result.error = str(DemosaicError(f"cannot make the folder for its output: {reason_of(error)}", job.input))
    except MemoryError:
        result.error = str(DemosaicError("not enough memory", job.input))
    except Exception as error:  # One bad file must not stop the rest.
        result.error = str(DemosaicError(f"unexpected {error!r}", job.input))
    finally:
        log.removeHandler(collector)
    result.seconds = time.perf_counter() - started
    return result


def _listen(jobs: "queue.Queue[tuple[Job, Settings]]") -> None:
    """Queues the incoming jobs, and exits at the end of input, discarding any unfinished output.

    The end of input means that the parent has finished, was interrupted or has died.
    """
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        discard_unfinished()
        os._exit(0)


def serve() -> None:
    replies, lock = open(os.dup(1), "wb"), threading.Lock()  # noqa: SIM115 - open for the life of the process
    os.dup2(2, 1)  # Whatever a library prints goes to standard error, so that it cannot corrupt the replies.

    def send(message: Any) -> None:
        with lock:
            try:
                replies.write(pickle.dumps(message))
                replies.flush()
            except OSError:
                discard_unfinished()
                os._exit(0)

    jobs: queue.Queue[tuple[Job, Settings]] = queue.Queue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    while True:
        send(run_job(*jobs.get(), progress=lambda: send(None)))


if __name__ == "__main__":
    serve()
