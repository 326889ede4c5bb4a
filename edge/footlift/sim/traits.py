"""What kind of person is simulated. The numbers are plausible, and were not measured on anyone."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Traits:
    effort_uv: float = 60.0
    crosstalk: float = 0.15  # The share of a muscle's signal that reaches every electrode.
    pattern_wander: float = 0.0  # From one effort to the next.
    tires_to: float = 1.0  # The share of their strength that a long effort leaves.
    restlessness: float = 0.0  # How much stronger their rest is just after an effort.
    dead_electrodes: tuple[int, ...] = ()
    # Each is an electrode, how it fails, and after how many pulses: the twitching works it loose.
    loosening: tuple[tuple[int, str, int], ...] = ()
    pops_per_min: float = 0.0
    tugs_per_min: float = 0.0  # Of the cable.
    spasms_per_min: float = 0.0
    motor_threshold_ma: float = 8.0
    long_tails: bool = False


EASY = Traits()
HARD = Traits(
    effort_uv=14.0,
    crosstalk=0.55,
    pattern_wander=0.06,
    tires_to=0.6,
    restlessness=0.4,
    dead_electrodes=(6, 23),
    loosening=((3, "floating", 400), (18, "flaky", 800)),
    pops_per_min=6.0,
    tugs_per_min=2.0,
    spasms_per_min=0.5,
    motor_threshold_ma=18.0,
    long_tails=True,
)
