"""Plans a burst. The look is that of the reference, and each frame has its own levels and calibration."""

import math
from dataclasses import replace

from demosaic.core.errors import InputError
from demosaic.core.frame import Frame
from demosaic.core.tiff_tags import ExifTag
from demosaic.develop.calibration import Calibration
from demosaic.develop.merging.burst import Burst, Candidate
from demosaic.develop.merging.sums import Sums
from demosaic.develop.pipeline import to_merge
from demosaic.develop.plan import Plan
from demosaic.develop.settings import Merged
from demosaic.develop.tone import peak_for
from demosaic.methods.registry import preset_in
from demosaic.options import AUTO, Options
from demosaic.options.purpose import TO_MEASURE
from demosaic.resolve.advice import Adviser
from demosaic.resolve.calibration.settings import EXPOSURE, TEMPERATURE, differences, settings_of
from demosaic.resolve.noise import MEASURED
from demosaic.resolve.sensor import Sensor
from demosaic.resolve.series import Series
from demosaic.write.formats import Format
from demosaic.write.observation import exif_number

# A smaller frame has too few blocks to be compared.
SMALLEST_SIDE = 32
# Headers that claim a larger ratio of exposures are wrong.
MOST_STATED_GAIN = 2**20


def _amplification(frame: Frame) -> dict[str, float]:
    """Returns the camera's settings on which the noise of its samples depends."""
    return {name: value for name, value in settings_of(frame.metadata).items() if name not in (EXPOSURE, TEMPERATURE)}


def _ratio(own: float | None, other: float | None) -> float:
    return own / other if own and other and math.isfinite(other) else 1.0


def _stated_gain(frame: Frame, reference: Frame) -> float:
    """Returns the ratio of two frames' exposures, by the times, ISO speeds and apertures that both state."""
    both = frame.metadata, reference.metadata
    times = [settings_of(each).get(EXPOSURE) for each in both]
    speeds, apertures = ([exif_number(each, tag) for each in both] for tag in (ExifTag.ISO, ExifTag.F_NUMBER))
    gain = _ratio(*times) * _ratio(*speeds) / _ratio(*apertures) ** 2
    return gain if 1 / MOST_STATED_GAIN < gain < MOST_STATED_GAIN else 1.0


class BurstPlanner:
    """The planner of one merged picture, for a file of some format or for an array."""

    def __init__(self, reference: Frame, options: Options, output_format: Format | None, aligns: bool) -> None:
        series = Series(options, output_format)
        plan, self._sensor = series.plan_for(reference), series.sensor
        Adviser(options, for_arrays=output_format is None, refuses=True).see(reference, plan)
        (height, width), pattern = reference.samples.shape, self._sensor.pattern
        if not pattern.is_rgb:
            raise InputError(f"the pattern is {pattern.family}, and merging needs red, green and blue filters")
        if min(height, width) < SMALLEST_SIDE:
            raise InputError(f"{width} x {height} pixels is too small to merge; each side needs {SMALLEST_SIDE}")
        if options.pattern == AUTO and not reference.pattern:
            options = replace(options, pattern=pattern.as_shown(reference.area, reference.orientation))
        self._options = options
        self._settings = replace(plan.settings, recorded=replace(plan.settings.recorded, noise=self._sensor.noise))
        self._is_photometric = self._settings.choice.method.name == TO_MEASURE.method
        is_of_the_sky = self._is_photometric or reference.metadata.fits_header is not None
        self._is_linear = self._is_photometric and not self._settings.denoising
        sums = Sums(self._sensor.recorded, is_for_the_network=not self._is_linear)
        self.burst = Burst(self._candidate(self._sensor), sums, aligns, is_of_the_sky=is_of_the_sky)

    def _candidate(self, sensor: Sensor) -> Candidate:
        settings, own = self._settings, sensor.recorded
        is_amplified_alike = not differences(_amplification(sensor.frame), _amplification(self._sensor.frame))
        noise = (self._sensor if is_amplified_alike else sensor).noise
        recorded = replace(
            settings.recorded, frame=own.frame, black=own.black, white=own.white, samples=own.samples, noise=noise
        )
        if (calibration := sensor.calibration) and isinstance(settings.calibration, Calibration):
            calibration = replace(calibration, keeps_saturated=settings.calibration.keeps_saturated)
        signal = to_merge(replace(settings, recorded=recorded, levels=sensor.levels, calibration=calibration))
        return Candidate(signal, min(recorded.saturation or [math.inf]), _stated_gain(sensor.frame, self._sensor.frame))

    def candidate(self, frame: Frame) -> Candidate:
        """Returns a frame ready to be merged. It refuses one of another size or pattern than the reference."""
        reference = self._sensor
        if frame.samples.shape != reference.frame.samples.shape:
            sizes = ("{1} x {0}".format(*each.samples.shape) for each in (frame, reference.frame))
            raise InputError("has {} pixels, and the reference has {}".format(*sizes))
        sensor = Sensor(replace(frame, white_of_sequence=reference.white), self._options)
        if sensor.pattern != reference.pattern:
            own, other = (each.pattern.as_shown(frame.area, frame.orientation) for each in (sensor, reference))
            raise InputError(f"has the pattern {own}, and the reference has {other}")
        return self._candidate(sensor)

    def plan(self) -> Plan:
        """Returns the plan that makes the picture of the frames that have been added to `burst`."""
        settings, burst = self._settings, self.burst
        is_for_a_method = not (self._is_photometric or preset_in(self._options.method))
        # Noise that is clipped at black differs less between frames than its model says.
        if (noise := settings.recorded.noise).origin == MEASURED and not noise.is_cut_off:
            settings = replace(settings, recorded=replace(settings.recorded, noise=noise.times(burst.noise_factor)))
        merged = Merged(burst.sums.values, burst.count, burst.shortest, burst.longest, self._is_linear, is_for_a_method)
        # A shorter exposure than the reference's has measured light above white.
        tone = settings.tone and replace(settings.tone, peak=peak_for(settings.tone.peak / burst.shortest))
        if raw := settings.raw:
            room = raw.range._replace(
                highest=raw.range.highest / burst.shortest, headroom=raw.range.headroom / burst.shortest
            )
            raw = replace(raw, range=room, camera=replace(raw.camera, noise_profile=None))
        return Plan.of(replace(settings, merged=merged, tone=tone, raw=raw))
