"""A batch on a Dask cluster that the test starts on loopback."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from support import COMMAND, files_in, refused, run
from support.faults import fill_card, wait_for

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path_factory, request):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path_factory.mktemp("dask")),
    }
    with distributed.LocalCluster(n_workers=getattr(request, "param", 2), threads_per_worker=1, **options) as started:
        yield started


def test_a_worker_lost_midway_costs_no_file(cluster):
    fill_card(16)
    Path("card/broken.dng").write_text("broken")
    run("batch", "card", "-o", "local", status=1)
    command = [*COMMAND, "batch", "card", "-o", "out", "--scheduler", cluster.scheduler_address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: 2 <= len(list(Path("out").glob("*.png"))) < 12)
        os.kill(cluster.workers[0].pid, 9)
        paths, said = process.communicate(timeout=120)
    assert (process.returncode, len(paths.split())) == (1, 16)
    assert "16 done, 0 skipped, 1 failed" in said
    assert files_in("out") == files_in("local")
    assert not [child for worker in cluster.workers.values() for child in converters_under(worker.pid)]


@pytest.mark.parametrize("cluster", [1], indirect=True)
def test_a_template_makes_its_folders_on_the_workers(cluster):
    fill_card(2)
    command = "batch", "card", "--name", "{iso}/x-{name}", "--format", "avif"
    run(*command, "-o", "local")
    run(*command, "-o", "out", "--scheduler", cluster.scheduler_address)
    assert files_in("out") == files_in("local")
    assert [name.startswith("unknown/x-") for name in files_in("out")] == [True, True]


def converters_under(pid):
    """Returns the worker processes that are children of `pid`. psutil is a dependency of Dask."""
    import psutil

    with suppress(psutil.NoSuchProcess, ValueError):
        return [child for child in psutil.Process(pid).children() if "demosaic.batch.worker" in child.cmdline()]
    return []


@pytest.mark.parametrize("cluster", [0], indirect=True)
def test_it_says_that_it_waits_for_workers_and_that_the_scheduler_is_lost(cluster):
    fill_card(3, side=32)
    command = [*COMMAND, "batch", "card", "-o", "out", "--scheduler", cluster.scheduler_address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "waiting for workers" in process.stderr.readline()
        cluster.close()
        said = process.stderr.read()
    assert process.returncode == 1
    assert said.count("\n") == 1, said
    assert "lost the Dask scheduler" in said


def test_without_dask_the_error_gives_the_install_command():
    fill_card(1, side=32)
    Path("distributed.py").write_text("raise ImportError")
    said = refused(
        "batch",
        "card",
        "-o",
        "out",
        "--scheduler",
        "inproc://unused",
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert "pip install 'demosaic-cli[cluster]'" in said
