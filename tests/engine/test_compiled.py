"""The compiled back end is safe, is chosen for good reasons, and does not depend on its cache."""

import ctypes
import os
import platform
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, noise, read_png, refused, run, sampled, scene
from support.programs import computed, program_of

import demosaic
from demosaic.core.geometry import Region
from demosaic.engine.backends import choose_backend, make_kernel
from demosaic.engine.compiled import building, cache, linking, machine
from demosaic.engine.compiled.emit import Types, emit
from demosaic.engine.compiled.schedule import schedule
from demosaic.engine.program import Patch
from demosaic.methods.classic import gbtf
from demosaic.methods.learned import learned_small
from demosaic.planes import Argument, matmul
from demosaic.write import deflate, png, png_filters
from demosaic.write.huffman import huffman_blocks

llvm = pytest.importorskip("llvmlite.binding")
SAMPLE = ROOT / "sample_data" / "raw" / "harbour.dng"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and pages")
x86_linux = pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs x86-64 Linux")


@pytest.mark.slow
@posix
def test_no_array_makes_machine_code_touch_memory_outside_it():
    done = subprocess.run([sys.executable, "-P", ROOT / "tests/support/fenced.py"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "survived\n"), done.stderr


def test_arrays_that_do_not_fit_the_code_are_refused():
    kernel = make_kernel("compiled", program_of(lambda grid: grid), [np.dtype("u1")], np.dtype("u1"))
    samples, out, tile = noise(4, 6), np.empty((4, 6, 1), np.uint8), Region(0, 0, 4, 6)
    for wrong_samples, wrong_out in [
        (samples.astype("u2"), out),
        (samples[:0], out),
        (samples[None], out),
        (samples, out[:3]),
        (samples, out.astype("f4")),
        (samples, np.broadcast_to(out, out.shape)),
    ]:
        with pytest.raises(ValueError):
            kernel.run([Patch(wrong_samples)], tile, wrong_out)
    with pytest.raises(IndexError):
        kernel.run([Patch(samples, period=(6, 6))], tile.moved(2, 0), out)


@pytest.mark.parametrize("shape", [(5000, 3), (3, 30000)])
def test_very_tall_and_very_wide_regions_are_cut_into_tiles(shape):
    samples = noise(*shape, dtype=np.float32)
    results = [computed(gbtf.interpolate, samples, engine) for engine in ("numpy", "compiled")]
    assert np.array_equal(*results)


@pytest.mark.parametrize("method", [gbtf, learned_small])
def test_code_for_aarch64_compiles(method):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    program, target = (
        program_of(method.interpolate),
        machine.Processor("aarch64-unknown-linux-gnu", "generic", "", 4, 32),
    )
    module = emit(schedule(program), Types({program.sources[0]: np.dtype("u2")}, np.dtype("u1")), target)
    code = machine.object_code(module.text, target)
    assert (code[:4], code[18]) == (b"\x7fELF", 183)  # the ELF specification's number for AArch64


def test_files_with_other_levels_and_colors_share_their_code():
    demosaic.load(SAMPLE, method="fast", engine="compiled", black=500, white_balance=(2, 1, 1.5), exposure=0.5)
    compiled_so_far = machine._loaded.cache_info().misses
    demosaic.load(SAMPLE, method="fast", engine="compiled", black=300, white_balance=(1.7, 1, 1.7), exposure=-1)
    assert machine._loaded.cache_info().misses == compiled_so_far


def test_auto_compiles_only_what_repays_it():
    programs = [program_of(gbtf.interpolate)]
    assert choose_backend("auto", programs, 24e6).name == "compiled"
    assert str(choose_backend("auto", programs, 1e4)) == "numpy (the picture is too small to repay compiling)"
    assert str(choose_backend("auto", programs, 24e6, "a plug-in")) == "numpy (a plug-in)"
    assert "too small" in run(SAMPLE, "out.png", "-v").err


def test_without_llvmlite_numpy_runs_unless_compiled_was_asked_for():
    Path("hidden/llvmlite").mkdir(parents=True)
    Path("hidden/llvmlite/__init__.py").write_text("raise ImportError")
    paths = os.pathsep.join(filter(None, [os.path.abspath("hidden"), os.environ.get("PYTHONPATH")]))
    env = os.environ | {"PYTHONPATH": paths, "PYTHONDONTWRITEBYTECODE": "1"}
    np.save("large.npy", np.tile(sampled(scene()), (16, 16)))
    assert "llvmlite is not installed" in refused(SAMPLE, "out.png", "--engine", "compiled", env=env)
    assert "numpy (llvmlite is not installed)" in run("large.npy", "out.npy", "-p", "RGGB", "-v", env=env).err


def test_a_plug_in_is_never_compiled():
    grey = demosaic.Method("grey", "", "", 0, function=lambda mosaic: np.dstack([mosaic] * 3))
    with pytest.raises(demosaic.DemosaicError, match="plug-in"):
        demosaic.reconstruct(noise(4, 4), "RGGB", grey, engine="compiled")


@pytest.mark.slow
def test_a_files_bytes_depend_neither_on_threads_nor_on_the_cache():
    np.save("tall.npy", np.tile(sampled(scene()), (9, 1)))

    def made(threads, folder="kept"):
        env = os.environ | {"DEMOSAIC_CACHE": folder}
        return run(
            "tall.npy", "-", "--format", "png", "-p", "RGGB", "--engine", "compiled", "--threads", threads, env=env
        ).stdout

    first = made(1)
    entry = max(Path("kept").iterdir(), key=os.path.getsize)
    sound = entry.read_bytes()
    assert made(3) == first
    entry.write_bytes(sound[:-900] + bytes(900))
    assert made(2) == first
    assert entry.read_bytes() == sound
    assert made(2, "tall.npy/impossible") == first


@x86_linux
@pytest.mark.parametrize("method", [gbtf, learned_small])
def test_our_linking_gives_the_picture_that_llvms_does(method, monkeypatch):
    samples, done = noise(40, 130), []
    monkeypatch.setattr(machine, "load", machine.MachineCode)
    monkeypatch.setattr(machine, "linked", lambda code: done.append(linking.linked(code)) or done[-1])
    ours = computed(method.interpolate, samples, "compiled")
    assert all(done) and done
    monkeypatch.setattr(machine, "linked", lambda _: None)
    assert np.array_equal(ours, computed(method.interpolate, samples, "compiled"))


@x86_linux
def test_code_with_data_of_its_own_to_change_is_left_to_llvm():
    text = "@n = global i64 41 define i64 @next() { %old = atomicrmw add ptr @n, i64 1 monotonic ret i64 %old }"
    assert linking.linked(machine.object_code(text, machine.host())) is None
    code = machine.MachineCode(text, machine.host())
    function = ctypes.CFUNCTYPE(ctypes.c_int64)(code.address("next"))
    assert (function(), function()) == (41, 42)


@x86_linux
@pytest.mark.slow
def test_a_run_whose_code_is_cached_does_not_load_llvm():
    env = os.environ | {"DEMOSAIC_CACHE": "kept", "PYTHONPROFILEIMPORTTIME": "1"}
    np.save("large.npy", np.tile(sampled(scene()), (16, 16)))
    first, second = (run("large.npy", f"{name}.png", "-p", "RGGB", env=env).err for name in "ab")
    assert "llvmlite.binding" in first and "llvmlite.binding" not in second
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()


@x86_linux
def test_processors_that_share_a_cache_keep_their_own_features(monkeypatch):
    monkeypatch.setenv("DEMOSAIC_CACHE", "kept")
    monkeypatch.setattr(machine, "CPU_FILE", "cpuinfo")

    def name_of(flags, asked):
        Path("cpuinfo").write_text(f"model\t: 1\ncpu MHz\t: {len(asked)}\nflags\t: {flags}\n\nprocessor\t: 1\n")
        monkeypatch.setattr(llvm, "get_host_cpu_name", lambda: asked)
        return machine._native()[1]

    assert [name_of("avx2", "new"), name_of("sse2", "older"), name_of("avx2", "unasked")] == ["new", "older", "new"]


def test_a_kept_program_serves_other_numbers_but_no_other_graph(monkeypatch):
    monkeypatch.setenv("DEMOSAIC_CACHE", "kept")
    monkeypatch.setattr(building, "LEAST_NODES_TO_KEEP", 0)
    monkeypatch.setattr(building, "emit", lambda *given: emitted.append(given) or emit(*given))
    emitted = []

    def check(gain=2.0, weight=1.0, right=1, added=3.0, channel=0, is_shared=False, dtype="u1"):
        def function(grid):
            first, matrix = Argument(gain), np.array([[weight, 1], [2, 5.0]])
            second = first if is_shared else Argument(gain + 1)
            return grid.each(lambda a: matmul(matrix, [a * first, a.at(0, right) + second])[channel] + added)

        samples = noise(6, 70).astype(dtype)
        assert np.array_equal(*(computed(function, samples, engine) for engine in ("numpy", "compiled")))

    check(is_shared=True)
    check(is_shared=True, gain=7.0, weight=4.0)
    assert len(emitted) == 1
    for change in {}, {"right": -1}, {"added": 4.0}, {"channel": 1}, {"dtype": "u2"}:
        check(**change)
    assert len(emitted) == 6


@posix
def test_cached_code_is_used_only_if_it_is_private_whole_and_for_this_program(monkeypatch):
    monkeypatch.setenv("DEMOSAIC_CACHE", "kept")
    cache.save("key", b"code")
    (entry,) = Path("kept").iterdir()
    assert cache.load("key") == b"code"
    entry.rename(other := entry.with_name(cache._name("other")))
    assert cache.load("other") is None
    other.rename(entry)
    for path, mode in (entry, 0o600), (entry.parent, 0o700):
        path.chmod(mode | 0o022)
        assert cache.load("key") is None
        path.chmod(mode)
    assert cache.load("key") == b"code"


@posix
def test_the_cache_is_in_the_users_cache_folder_unless_it_is_switched_off(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath("caches"))
    monkeypatch.setenv("DEMOSAIC_CACHE", "")
    cache.save("key", b"code")
    assert not Path("caches").exists()
    monkeypatch.delenv("DEMOSAIC_CACHE")
    cache.save("key", b"code")
    assert len(list(Path("caches/demosaic").iterdir())) == 1
    assert cache.load("key") == b"code"


@posix
def test_a_user_with_no_home_folder_has_no_cache(monkeypatch):
    for name in "DEMOSAIC_CACHE", "XDG_CACHE_HOME", "HOME":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    cache.save("key", b"code")
    assert cache.load("key") is None
    assert os.listdir() == []


def test_the_cache_forgets_its_oldest_code_and_nothing_else(monkeypatch):
    monkeypatch.setenv("DEMOSAIC_CACHE", "kept")
    monkeypatch.setattr(cache, "MOST_FILES", 2)
    cache.save("first", b"")
    Path("kept/notes.code").touch()
    for path in Path("kept").iterdir():
        os.utime(path, (0, 0))
    for key in "second", "third":
        cache.save(key, b"")
    assert [cache.load(key) for key in ("first", "second", "third")] == [None, b"", b""]
    assert Path("kept/notes.code").exists()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_compiled_png_filter_gives_numpys_bytes_and_libpng_undoes_it(dtype, monkeypatch):
    np.save("mosaic.npy", sampled(scene(dtype=dtype)))
    monkeypatch.setattr(png_filters, "entropy_bytes", lambda _, order=iter(range(0, -99, -1)): next(order))  # noqa: B008
    demosaic.convert("mosaic.npy", "plain.png", pattern="RGGB", engine="compiled")
    monkeypatch.setattr(png, "LARGE_STRIP", 0)
    monkeypatch.setattr(png, "deflate_piece", lambda rows, _: deflate.deflate_piece(rows))
    monkeypatch.setattr(
        png_filters, "_paeth_program", lambda step, make=png_filters._paeth_program: used.append(step) or make(step)
    )
    used = []
    demosaic.convert("mosaic.npy", "compiled.png", pattern="RGGB", engine="compiled")
    assert used
    assert Path("compiled.png").read_bytes() == Path("plain.png").read_bytes()
    assert np.array_equal(read_png("compiled.png"), demosaic.load("mosaic.npy", pattern="RGGB", engine="compiled"))


@given(length=st.integers(4, 3000) | st.just(2**20 + 3), spread=st.floats(0, 300), seed=st.integers(0, 9))
def test_zlib_inflates_our_huffman_blocks_and_makes_them_hardly_shorter(length, spread, seed):
    data = np.random.default_rng(seed).laplace(0, spread, length).astype(int).astype(np.uint8)
    blocks = b"".join(huffman_blocks(data))
    assert zlib.decompress(blocks + blocks + b"\x03\x00", -15) == data.tobytes() * 2
    theirs = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)
    assert len(blocks) < 1.03 * len(theirs.compress(data) + theirs.flush()) + 250
