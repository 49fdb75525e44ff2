"""Sends jobs to a Dask cluster whose machines see the same files under the same names."""

import threading
from collections.abc import Generator, Sequence

from demosaic.batch.jobs import FAILED, Job, Result, Settings
from demosaic.batch.pool import Worker
from demosaic.core.errors import DemosaicError, InputError
from demosaic.core.text import printable

_SECONDS_TO_CONNECT = 10
_this_thread = threading.local()


def _run(job: Job, settings: Settings) -> Result:
    """On the cluster too a file is converted in a child process, so a bad one cannot take a Dask worker down."""
    if not hasattr(_this_thread, "worker"):
        _this_thread.worker = Worker()
    worker: Worker = _this_thread.worker
    return worker.run(job, settings)


def run_on_cluster(
    jobs: Sequence[Job], settings: Settings, address: str, fail_fast: bool
) -> Generator[Result, None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise DemosaicError("--scheduler needs Dask: pip install 'demosaic-cli[cluster]'") from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DemosaicError(f"cannot reach a Dask scheduler there ({printable(str(error))})", address) from None
    with client:
        # Dask runs a job again elsewhere when its worker is lost.
        futures = {client.submit(_run, job, settings, pure=False): job for job in jobs}
        for future in as_completed(list(futures), loop=client.loop):
            job = futures.pop(future)
            try:
                result = future.result()
            except BaseException as error:  # a cancelled future raises no Exception
                if isinstance(error, KeyboardInterrupt | SystemExit):
                    raise
                result = Result(
                    job, FAILED, error=str(InputError(f"lost on the cluster ({printable(repr(error))})", job.input))
                )
            yield result
            if fail_fast and result.status == FAILED:
                return
