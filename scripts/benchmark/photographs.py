"""Times `--photo` on a night scene, beside RawTherapee with the same corrections."""

from pathlib import Path

from inputs import night_dng
from measure import DEMOSAIC, installed, interleaved
from single_files import rawtherapee
from tables import timing_table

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


def photo(truth, options):
    source, output = night_dng(truth), Path("out.jpg")
    commands = {
        f"--photo -m {preset}": [*DEMOSAIC, source, output, "--photo", "-m", preset]
        for preset in ("fast", "balanced", "best")
    }
    if installed("rawtherapee-cli"):
        commands["RawTherapee RCD"] = rawtherapee(source, output, "jpg", "RCD", CORRECTIONS)
    timings = interleaved(commands, options.runs, dict.fromkeys(commands, output))
    return timing_table("A 24 MP night scene to JPEG", timings)
