"""Tests `demosaic methods NAME`."""

import json
from pathlib import Path

import pytest
from support import noise, refused, run

import demosaic
from demosaic.methods.registry import ALIASES, PRESETS

FAMILIES = {"Bayer": "RGGB", "X-Trans": "xtrans", "quad Bayer": "quad", "other": "RGB/GBR/BRG"}


def printed(*arguments):

    return run("methods", *arguments).out


def facts(name):
    return json.loads(printed(name, "--json"))


def test_a_method_is_described():
    text = printed("Cubic-Spline")
    assert text.startswith("cubic-spline\n")
    assert "Li and Randhawa" in text
    assert "patterns     Bayer\n" in text
    assert "halo         6 px" in text
    assert "window (odd integer from 1 to 11, default 7)" in text
    assert "median (integer from 0 to 10, default 0)" in text
    assert "gbtf" not in text


def test_parameters_widen_the_halo():
    assert facts("cubic-spline:window=11:median=2")["halo"] == 3 + 5 + 2


def test_a_method_is_described_as_it_is_listed():
    listed = {row["name"]: row for row in json.loads(printed("--json"))}
    assert facts("voting") == {**listed["voting"], "stands_for": {}}
    assert listed["voting"]["description"] in printed("voting")


@pytest.mark.parametrize(
    ("name", "patterns"),
    [
        ("learned-pattern", "X-Trans and quad Bayer"),
        ("superpixel", "Bayer and quad Bayer"),
        ("photometric", "any with red, green and blue filters"),
        ("any-pattern", "any"),
    ],
)
def test_the_patterns_that_a_method_suits(name, patterns):
    assert f"patterns     {patterns}\n" in printed(name)
    assert facts(name)["patterns"] == ("any" if patterns.startswith("any") else patterns)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_stands_for_the_methods_that_a_conversion_runs(preset):
    stands_for, mosaic = facts(preset)["stands_for"], noise(24, 24).tobytes()
    for family, pattern in FAMILIES.items():
        runs = demosaic.info(mosaic, size="24x24", pixel_format="u8", pattern=pattern, method=preset)["method"]
        assert stands_for.get(family, stands_for["other"]) == runs
    assert f"{ALIASES[preset]} on Bayer patterns" in printed(preset)


def test_an_alias_names_its_method():
    assert printed("acpi").startswith("acpi stands for\n    hamilton-adams")


def test_an_unknown_name_gets_a_suggestion():
    assert "unknown method 'gbft' (did you mean 'gbtf'?)" in refused("methods", "gbft", status=2)


def test_a_function_in_a_file_has_no_halo_and_no_ranges():
    Path("mine.py").write_text("def interpolate(mosaic, gain=0.5): ...")
    described = facts("mine.py")
    assert described["halo"] is None
    assert [described["parameters"][0][key] for key in ("default", "lowest", "highest")] == [0.5, None, None]
    assert "gain (number, default 0.5)\n" in printed("mine.py")


def test_a_plug_in_is_described(with_plug_in):
    environment = with_plug_in(
        "from demosaic import Method, Parameter\n"
        "METHOD = Method('tent', 'Blurs', 'Textbook', 4, (Parameter('width', 1.5, 1, 3, 'in pixels'),), print)\n"
    )
    text = run("methods", "tent", env=environment).out
    assert all(part in text for part in ("Blurs", "Textbook", "4 px", "width (number from 1 to 3, default 1.5)"))
