"""The frame: 18 samples at 2000 Hz on up to 32 channels, in counts. Every source and file is read as this."""

from fractions import Fraction

SAMPLE_RATE_HZ = 2000
CHANNELS = 32  # Those that a source lacks are flat.
UV_PER_COUNT = 0.2861
FRAME_SAMPLES = 18
FRAME_S = FRAME_SAMPLES / SAMPLE_RATE_HZ


def frames_in(duration_s: float) -> int:
    """The nearest whole number of frames."""
    return round(duration_s / FRAME_S)


def resampling_ratio(rate_hz: float) -> Fraction:
    """From that rate to the frame's."""
    return Fraction(SAMPLE_RATE_HZ / rate_hz).limit_denominator(4096)
