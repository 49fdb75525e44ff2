"""Times `--photo` and `--long-edge` on a night scene, beside RawTherapee with the same corrections."""

from pathlib import Path

from inputs import night_dng
from measure import DEMOSAIC, installed, interleaved
from single_files import AS_FAST_AS_RCD, RCD, rawtherapee
from tables import speeds, timing_table

CORRECTIONS = """[RAW]
CA=true
HotPixelFilter=true
DeadPixelFilter=true
[HLRecovery]
Enabled=true
Method=Color
[Directional Pyramid Denoising]
Enabled=true
Luma=30
Ldetail=50
CMethod=AUT
[PostDemosaicSharpening]
Enabled=true
AutoContrast=true
AutoRadius=true
"""
LONG_EDGE = 2048
CORRECTED = "The same with its corrections"
RESIZING = f"""[Resize]
Enabled=true
AppliesTo=Cropped area
Method=Lanczos
DataSpecified=3
Width={LONG_EDGE}
Height={LONG_EDGE}
"""


def photo(truth, options):
    source, output = night_dng(truth), Path("out.jpg")
    commands = {
        f"--photo -m {preset}": [*DEMOSAIC, source, output, "--photo", "-m", preset]
        for preset in ("fast", "balanced", "best")
    }
    if installed("rawtherapee-cli"):
        commands[RCD] = rawtherapee(source, output, "jpg", "RCD", CORRECTIONS)
    timings = interleaved(commands, options.runs, dict.fromkeys(commands, output))
    return timing_table("A 24 MP night scene to JPEG", timings).with_ratios(AS_FAST_AS_RCD, speeds(timings, RCD))


def small(truth, options):
    source, shrunk = night_dng(truth), ["--long-edge", LONG_EDGE]
    outputs = {"JPEG": Path("out.jpg"), "WebP": Path("out.webp"), "AVIF": Path("out.avif"), "JPEG XL": Path("out.jxl")}
    commands = {name: [*DEMOSAIC, source, output, *shrunk] for name, output in outputs.items()}
    commands["JPEG, --photo"] = [*DEMOSAIC, source, outputs["JPEG"], *shrunk, "--photo"]
    if installed("rawtherapee-cli"):
        for name, profile in (RCD, RESIZING), (CORRECTED, CORRECTIONS + RESIZING):
            commands[name] = rawtherapee(source, outputs["JPEG"], "jpg", "RCD", profile)
    timings = interleaved(commands, options.runs, dict.fromkeys(commands, outputs["JPEG"]) | outputs)
    pairs = ("JPEG", RCD), ("JPEG, --photo", CORRECTED)
    ratios = {ours: speeds(timings, peer)[ours] for ours, peer in pairs if peer in timings}
    return timing_table("The same scene to a long edge of 2048", timings).with_ratios(AS_FAST_AS_RCD, ratios)
