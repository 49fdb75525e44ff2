"""Tests batches that are killed, interrupted or run twice at once, or whose decoder crashes or hangs."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, DATA, files_in, needs_data, pitfall, run, scene
from support.dng import photograph
from support.faults import fill_card, wait_for, with_faulty_decoder

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")]
BATCH = ["batch", "card", "-j", "2", "-o"]


def start(**more):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *BATCH, "out"], start_new_session=True, **quiet | more)


def parts():
    return set(Path("out").glob(".*"))


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_killed_and_run_again_it_ends_with_the_files_of_an_undisturbed_run(kill):
    fill_card(16)
    run(*BATCH, "undisturbed")
    expected = files_in("undisturbed")
    for finished in 0, 1, 4:
        left_over = parts()
        with start() as process:
            wait_for(lambda: len(list(Path("out").glob("*.png"))) >= finished and parts() - left_over)  # noqa: B023
            kill(process.pid, signal.SIGKILL)
        assert all(path.read_bytes() == expected[path.name] for path in Path("out").glob("[!.]*"))
    run(*BATCH, "out")
    assert files_in("out") == expected


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupt_stops_it_even_while_a_decoder_hangs(number, status):
    fill_card(8)
    os.rename("card/00.dng", "card/00-hang.dng")
    with start(env=with_faulty_decoder(), preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        wait_for(lambda: os.path.exists("hanging") and parts())
        os.killpg(process.pid, number)
        assert b"Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == status
    assert not parts()


def test_a_closed_pipe_ends_it_quietly():
    fill_card(8)
    with start(stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
    assert not parts()


def test_two_runs_into_one_folder_corrupt_nothing():
    fill_card(8)
    run(*BATCH, "undisturbed")
    with start() as first, start() as second:
        assert (first.wait(), second.wait()) == (0, 0)
    assert files_in("out") == files_in("undisturbed")


def test_of_two_cards_at_once_into_one_folder_one_is_refused():
    fill_card(1, side=2000)
    os.mkdir("second")
    photograph("second/00.dng", scene())
    with start() as first:
        wait_for(parts)
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            second = subprocess.run([*COMMAND, "batch", "second", "-o", "out"], capture_output=True, timeout=120)
            made = Path("out/00.png").read_bytes()
        finally:
            os.killpg(first.pid, signal.SIGCONT)
        assert b"00.png: was made from another input" in first.stderr.read() + second.stderr
    assert sorted([first.returncode, second.returncode]) == [0, 1]
    assert files_in("out") == {"00.png": made}


def test_a_decoder_that_crashes_or_hangs_fails_one_file_only():
    fill_card(3, side=32)
    for name in "00-crash", "01-hang":
        photograph(f"card/{name}.dng", scene())
    said = run(*BATCH, "out", "--timeout", 5, env=with_faulty_decoder(), status=1).err
    assert "card/00-crash.dng: its worker crashed" in said
    assert "card/01-hang.dng: timed out" in said
    assert "3 done, 0 skipped, 2 failed" in said
    assert sorted(files_in("out")) == ["00.png", "01.png", "02.png"]


@needs_data
@pitfall("fork deadlock")
def test_a_batch_runs_in_a_process_that_has_used_libraw():
    raw = str(DATA / "raw" / "canon-30d.cr2")
    program = (
        "import rawpy, sys; rawpy.imread(sys.argv[2]).postprocess(half_size=True); import demosaic.cli as c; c.main()"
    )
    arguments = "batch", raw, "-o", "out", "-m", "superpixel"
    assert subprocess.check_output([sys.executable, "-c", program, *arguments], timeout=120) == b"out/canon-30d.png\n"
