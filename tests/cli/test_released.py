"""Checks that the interface of releases up to 0.3.0 still works. Removing a name needs a step in docs/upgrading.md."""

import csv
import inspect
import json
import os

import numpy as np
import pytest
from support import ROOT, run, sampled, scene

import demosaic
from demosaic.cli import cli
from demosaic.methods.registry import choose

RAW, MOSAIC, TRUTH = (
    ROOT / "sample_data" / each for each in ("raw/harbour.dng", "mosaic-grbg.png", "truth/harbour.png")
)
EVERYWHERE = "-q --quiet -v --verbose"
CONVERSION = (
    "-m --method -p --pattern --depth --color --white-balance --color-matrix --exposure --black --white --bits "
    "--hot-pixels --green-balance --size --pixel-format --stride --offset --byte-order --frame --strip --quality "
    "--max-pixels --threads --engine --frame-header --frames --dark --flat --bias --hot-sigma --denoise --noise "
    "--photo --highlights --fringes --tone --crop --no-rotate --compress --order --ser-endian-flag --overwrite -h "
    f"--stripes --no-hot-pixels --decompand --infrared --polar {EVERYWHERE}"
)
SIMULATION = "--sensor -p --pattern --electrons --read-noise --seed --noise --format --overwrite"
FLAGS = {
    "convert": f"--format --truth --error-map --stages {CONVERSION}",
    "batch": "-o --output --format -r --recursive -0 --null -j --jobs --overwrite --dry-run --fail-fast --json "
    f"--lock --timeout --shard --scheduler {CONVERSION}",
    "compare": "-m --methods --metrics --border --external --error-maps --report --threads --tables --crop --denoise "
    f"--save --figures --stages {SIMULATION} {EVERYWHERE}",
    "mosaic": f"{SIMULATION} {EVERYWHERE}",
    "chart": f"--size --depth --format --overwrite {EVERYWHERE}",
    "info": f"--json --preview {CONVERSION}",
    "methods": f"--json {EVERYWHERE}",
    "completion": "",
}
METHODS = (
    "fast balanced best acpi learned learned-small alias-cancel alias-cancel-thesis gbtf mlri frequency eeci eci ahd "
    "directional-variance:delta=0.004:refine=1 pocs taylor cubic-spline:window=7 color-difference hamilton-adams "
    "laroche-prescott edge-directed constant-hue:guard=1 bicubic bilinear nearest superpixel any-pattern "
    "learned-large:passes=2 learned:passes=2 learned-small:passes=2 learned-pattern:passes=2 ari:iterations=11 ri "
    "mlri:weighted=0 dlmmse menon voting:window=7:lead=0.4:guard=0.01 malvar photometric"
).split()
# Each function's arguments that may be given by position, in order, and then its keyword-only arguments.
# A signature with `**options` binds any name at all, so the options are tried in real calls further down.
ARGUMENTS = {
    "DemosaicError": ("cause subject", ""),
    "InputError": ("cause subject", ""),
    "OutputError": ("cause subject", ""),
    "UsageError": ("cause subject", ""),
    "Method": (
        "name description citation halo parameters function any_pattern curve binning",
        "families weights keeps_mosaic halves_up source",
    ),
    "Parameter": ("name default lowest highest description widens_halo", ""),
    "Score": ("truth result border white crop", ""),
    "Developer": ("pattern method", ""),
    "compare": ("truths methods", ""),
    "convert": ("path output", "format overwrite"),
    "frames": ("path", ""),
    "info": ("path", ""),
    "load": ("path", "out"),
    "reconstruct": ("mosaic pattern method", "out"),
    "score": ("truth result border", "white"),
    "simulate": ("rgb pattern", ""),
}
# Every option that was released as a keyword, with a valid value, in sets that can be given together.
FRAME = sampled(scene(32, 48))
KEYWORDS = [
    {"threads": 1, "max_pixels": "2M", "depth": 16, "crop": "16x16+2+2", "no_rotate": True, "frame": 1},
    {"black": 1, "white": 250, "bits": 8, "frames": "1-1", "decompand": "128:128,255:250"},
    {"color": "srgb", "white_balance": (2, 1, 1.5), "color_matrix": np.eye(3), "exposure": 0.5, "tone": "standard"},
    {"dark": FRAME // 50, "flat": np.full_like(FRAME, 128), "bias": FRAME // 100},
    {"hot_pixels": True, "hot_sigma": 4, "stripes": "auto", "green_balance": True, "noise": 2},
    {"photo": True, "denoise": 0.5, "highlights": "clip", "fringes": "none"},
    {"quality": 90, "compress": True, "order": "bgr", "ser_endian_flag": 1, "strip": True},
    {"size": "48x32", "pixel_format": "u8", "stride": 48, "offset": 0, "frame_header": 0, "byte_order": "little"},
    {"pattern": "rgb-ir", "method": "any-pattern", "infrared": 0.8},
    {"pattern": "polar", "method": "any-pattern", "polar": "diffuse"},
]
CALLS = {
    "reconstruct": lambda _, **options: demosaic.reconstruct(FRAME, **options),
    "Developer": lambda _, **options: demosaic.Developer(**options)(FRAME),
    "load": lambda path, **options: demosaic.load(path, **options),
    "frames": lambda path, **options: next(demosaic.frames(path, **options)),
    "convert": lambda path, **options: np.load(*demosaic.convert(path, "out.npy", **options)),
}
PLAIN = {"pattern": "RGGB", "method": "bilinear", "engine": "numpy"}
COMPARE_KEYWORDS = {
    "sensor": "camera",
    "pattern": "GRBG",
    "electrons": 1000,
    "read_noise": 2,
    "noise": 1,
    "seed": 7,
    "metrics": "cpsnr,ssim",
    "border": 4,
    "crop": "32x32+8+8",
    "denoise": 0,
    "threads": 1,
    "overwrite": True,
    "save": "saved",
    "error_maps": "maps",
    "figures": "figures",
    "stages": "stages",
    "report": "report.html",
    "external": {},
}


def lacking(names, found):
    return set(names.split()) - set(found)


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    assert not lacking(
        FLAGS[command], (name for each in cli.commands[command].params for name in each.opts + each.secondary_opts)
    )


def test_methods_and_their_parameters():
    assert [choose(f"{name}:median=1").median for name in METHODS] == [1] * len(METHODS)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_python_names_and_their_arguments(name):
    positional, named = (each.split() for each in ARGUMENTS[name])
    signature = inspect.signature(getattr(demosaic, name))
    assert name in demosaic.__all__
    assert list(signature.bind(*positional).arguments) == positional
    assert not lacking(" ".join(positional + named), signature.parameters)
    signature.bind(**dict.fromkeys(positional + named))


@pytest.mark.parametrize("keywords", KEYWORDS, ids=lambda keywords: "-".join(keywords))
def test_each_function_accepts_the_released_keywords(keywords):
    path = "in.raw" if "size" in keywords else "in.npy"
    FRAME.tofile(path) if "size" in keywords else np.save(path, FRAME)
    shape = (16, 16, 3) if "crop" in keywords else (*FRAME.shape, 3)
    assert {name: call(path, **PLAIN | keywords).shape for name, call in CALLS.items()} == dict.fromkeys(CALLS, shape)
    assert demosaic.info(path, **PLAIN | keywords)["file"] == path


def test_the_keywords_that_are_tried_cover_the_released_flags():
    not_keywords = "overwrite quiet verbose no_hot_pixels".split()
    flags = {flag[2:].replace("-", "_") for flag in CONVERSION.split() if flag.startswith("--")}
    assert flags.difference(not_keywords) == set(PLAIN).union(*KEYWORDS)


def test_a_call_of_a_developer_accepts_the_released_keywords():
    out = np.zeros((*FRAME.shape, 3), np.uint8)
    assert demosaic.Developer(**PLAIN)(FRAME, out=out, white_balance=(2, 1, 1.5), exposure=0.5) is out


def test_compare_accepts_the_released_keywords():
    (row,) = demosaic.compare(TRUTH, methods="bilinear", **COMPARE_KEYWORDS)
    assert [row[name] for name in ("sensor", "pattern", "seed", "border")] == ["camera", "GRBG", 7, 4]
    assert sorted(os.listdir()) == ["figures", "maps", "report.html", "saved", "stages"]


@pytest.mark.parametrize("call", [*CALLS.values(), demosaic.info, demosaic.compare], ids=[*CALLS, "info", "compare"])
def test_a_made_up_keyword_is_refused(call):
    with pytest.raises(demosaic.UsageError, match="unknown option 'made_up'"):
        call(MOSAIC, made_up=1)


@pytest.mark.slow
def test_fields_of_info():
    common = "file kind frames width height stored crop orientation pattern black white method color"
    facts = json.loads(run("info", RAW, "--json").out)
    assert not lacking(f"{common} sensor make model white_balance color_matrix exposure", facts)
    assert [facts[name] for name in ("kind", "color", "black", "white", "exposure")] == ["DNG", "srgb", [512], 16383, 0]
    assert (list(facts["stored"]), list(facts["crop"])) == (
        "width height type".split(),
        "top left height width".split(),
    )
    assert not lacking(f"{common} likely_pattern", json.loads(run("info", MOSAIC, "--json").out))
    facts = demosaic.info(ROOT / "sample_data/dusk.dng", photo=True)
    assert not lacking("fringes noise tone steps engine engine_reason", facts)
    assert not lacking("shot read origin", facts["noise"])


def test_fields_of_batch_and_methods():
    line = json.loads(run("batch", RAW, "-o", "out", "-m", "bilinear", "--json").out)
    assert not lacking("input output outputs status method size seconds error warnings", line)
    method = json.loads(run("methods", "--json").out)[0]
    assert not lacking("name aliases description citation patterns halo parameters", method)
    assert not lacking("name default lowest highest description", method["parameters"][0])


def test_fields_of_compare():
    command = "compare", TRUTH, "-m", "bilinear", "--format"
    row = next(csv.DictReader(run(*command, "csv").out.splitlines()))
    assert not lacking("image method cpsnr mse_r mse_g mse_b kind pattern border sensor electrons", row)
    assert not lacking("read_noise seed crop denoise set noise", row)
    metrics = "psnr_r psnr_g psnr_b ssim delta_e noticeable edge_rmsd edge_rmsd_r edge_rmsd_g edge_rmsd_b"
    assert not lacking(f"{metrics} zipper seconds", demosaic.compare(TRUTH, "bilinear", metrics="all")[0])
    assert float(row["cpsnr"]) == pytest.approx(23.5648, abs=0.005)
    whole = json.loads(run(*command, "json").out)
    assert not lacking("pattern border sensor electrons text", whole["protocol"])
    assert not lacking("image method cpsnr mse_r mse_g mse_b kind", whole["results"][0])
    summary = "method kind metric pictures mean deviation interquartile_range wins difference margin best"
    assert not lacking(summary, whole["summary"][0])


def test_exit_statuses():
    """The statuses for signals and for a closed pipe are checked in tests/batch/test_batch_trust.py."""
    run("missing.dng", "out.png", status=1)
    run(RAW, "out.png", "--depth", 7, status=2)
    run(RAW, "out.png", "--no-such-flag", status=2)


def test_the_entry_point_of_plug_ins(with_plug_in):
    environment = with_plug_in(
        "import demosaic, numpy\n"
        "METHOD = demosaic.Method('grey', 'No colour', 'None', 0, function=lambda tile: numpy.dstack([tile] * 3))\n"
    )
    assert "method grey" in run(MOSAIC, "o.npy", "-p", "GRBG", "-m", "grey", "-v", env=environment).err
