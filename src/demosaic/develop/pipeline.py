"""The stages that develop a frame, in the order in which the picture passes through them.

These functions are pure: they turn `Settings` into steps, and touch no pixel. A stage takes a `Signal` and typed
numbers, and returns the next signal. The stages that are slow to import are imported only when they are used.
"""

from demosaic.develop import clipping, encoding, green_balance, interpolation, lens, white_balance
from demosaic.develop.settings import Denoising, Settings
from demosaic.develop.signal import Signal, Values


def cleaned(settings: Settings) -> Signal:
    """Returns the white-balanced mosaic without the sensor's faults, with black at 0 and white at 1."""
    signal = settings.recorded.then(settings.levels, values=Values.RECORDED)
    if settings.calibration:
        signal = signal.then(settings.calibration)
    if settings.removes_stripes:
        from demosaic.develop import stripes

        signal = stripes.correct(signal)
    if settings.hot_sigma:
        from demosaic.develop import defects

        signal = defects.correct(signal, settings.hot_sigma)
    if settings.corrects_shading:
        signal = lens.correct_shading(signal)
    if settings.gains:
        signal = white_balance.balance(signal, settings.gains)
    if settings.balances_greens:
        signal = green_balance.balance(signal)
    return signal


def _blur_for_small_picture(settings: Settings) -> float:
    """Returns the lens's blur if it is undone after shrinking, which is quicker than by the denoiser, and else 0."""
    work, shrinking = settings.denoising, settings.shrinking
    if settings.merged or not (work and work.strength and work.preset == "fast" and shrinking):
        return 0.0
    return work.blur if shrinking.can_undo(work.blur) else 0.0


def _denoising(settings: Settings) -> Denoising | None:
    """Returns the work that is left to the denoiser."""
    work = settings.denoising
    return work and work._replace(blur=work.blur - _blur_for_small_picture(settings))


def _repaired(settings: Settings) -> Signal:
    """Returns the cleaned mosaic with its highlights and fringes dealt with."""
    signal = cleaned(settings)
    if settings.rebuilds_highlights:
        from demosaic.develop import highlights

        signal = highlights.rebuild(signal, is_balanced=bool(settings.gains))
    if settings.aberration:
        from demosaic.develop import aberration

        signal = aberration.correct(signal, settings.aberration, settings.is_linear)
    # Saturated samples must be found before the denoiser moves them off their level.
    return clipping.raise_saturated(signal) if settings.raises_saturated else signal


def to_merge(settings: Settings) -> Signal:
    """Returns the mosaic of one frame of a burst. Its highlights are not clipped, since a bracket may hold more."""
    return _repaired(settings) if settings.clipping_floor is None else clipping.raise_saturated(_repaired(settings))


def restored(settings: Settings) -> Signal:
    """Returns what the method works on: the cleaned mosaic, with its highlights, fringes, noise and blur dealt with."""
    signal = _repaired(settings)
    if settings.merged:
        from demosaic.develop.merging.picture import picture_of

        signal = picture_of(signal, settings, settings.merged)
    elif (work := _denoising(settings)) and not settings.filters:
        from demosaic.develop import denoising

        if settings.clipping_floor is not None:
            signal = clipping.even_out(signal)
        signal = denoising.denoise_mosaic(signal, work, settings.saturation, settings.is_linear)
    if settings.clipping_floor is not None:
        signal = clipping.clip(signal, settings.clipping_floor, settings.filters)
    return signal


def demosaicked(signal: Signal, settings: Settings) -> Signal:
    """Returns the picture in the sensor's own colours, in its final shape."""
    signal = interpolation.interpolate(signal, settings.choice, settings.filters, may_compand=bool(settings.space))
    # The denoiser knows only red, green and blue, so for other filters it comes after the method.
    if (work := _denoising(settings)) and settings.filters:
        from demosaic.develop import denoising

        signal = denoising.denoise_picture(signal, work, settings.saturation, settings.filters)
    if settings.raw:
        signal = settings.raw.mark_saturated(signal)
    # A warp is slow, so it works on the small picture. It may fetch pixels from beyond the crop.
    if settings.shrinking:
        signal = settings.shrinking.average(signal, reads_beyond_crop=settings.warps_move_pixels)
    if settings.applies_warps:
        signal = lens.correct_distortion(signal, settings.warps_move_pixels)
    if settings.shrinking:
        signal = settings.shrinking.restore(signal, _blur_for_small_picture(settings))
    if settings.square_pixels:
        signal = settings.square_pixels.stretch(signal)
    return signal.then(settings.polarisation) if settings.polarisation else signal


def chain(settings: Settings) -> Signal:
    """Returns the whole pipeline, from the recorded samples to the numbers that are stored."""
    mosaic = restored(settings)
    if settings.raw:
        return settings.raw.encode(demosaicked(mosaic, settings))
    look = [*filter(None, [settings.matrix, settings.exposure, settings.tone]), *settings.below_white]
    if settings.encoding.rounds_halves_up and mosaic.steps == (settings.levels,):
        # This is only quicker. Scaling plain means to white and back would give the same integers.
        return demosaicked(settings.recorded, settings).then(encoding.unscaled(settings.encoding))
    return demosaicked(mosaic, settings).then(*look, settings.encoding)
