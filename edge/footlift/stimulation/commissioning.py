"""The guided check of the wiring, into a dummy load. Its pulses go through the pulser like any others."""

import math

from msgspec.structs import replace

from footlift.clock import Clock
from footlift.errors import FootliftError
from footlift.faults import Fault
from footlift.settings.config import UnitConfig
from footlift.stimulation import messages
from footlift.stimulation.limits import MAX_LEASE_S, MIN_BREAK_S
from footlift.stimulation.panel import Panel
from footlift.stimulation.pulser import Pulser, limits_of
from footlift.stimulation.stimulator import TEST_MA, Driver, Stimulator, Technician
from footlift.texts import Message

TEST_HZ = 10
TEST_PULSES = 20
_LEASE_S = 0.8 * MAX_LEASE_S
_RESTING_S = 1 / TEST_HZ + MIN_BREAK_S


def commission(
    stimulator: Stimulator, driver: Driver, panel: Panel, technician: Technician, clock: Clock
) -> UnitConfig:
    """The configuration with what was measured. A failed step is raised, with what to check."""
    try:
        _check_emergency_stop(panel, technician)
        config = stimulator.calibrate(technician)
        for channel in range(1, config.wiring.channels + 1):
            pulser = Pulser(driver, panel, limits_of(config), "unchecked", clock)
            trouble = _pulse_channel(_test_train(config, channel), pulser, technician, clock)
            if trouble := trouble or driver.shut_down():  # Nobody attends to it during the questions.
                fault, detail = trouble
                raise FootliftError(fault.words, stimulator.abilities.remedy(fault), detail and f"({detail})")
            stimulator.confirm_pulses(channel, technician)
    finally:
        driver.shut_down()
    return config


def _check_emergency_stop(panel: Panel, technician: Technician) -> None:
    for pressed in (True, False):
        technician.set_emergency_stop(pressed)
        if panel.emergency_stop_closed == pressed:
            state = "closed while it is pressed" if pressed else "open while it is released"
            raise FootliftError(
                f"The emergency stop reads as {state}. Wire a normally closed contact from its pin to ground."
            )


def _test_train(config: UnitConfig, channel: int) -> messages.Train:
    limits = limits_of(config)
    current_ma = min(TEST_MA, limits.ceiling_ma, limits.densest_ma(TEST_HZ))
    return messages.Train(0, channel, current_ma, min(current_ma, limits.rise_ma), TEST_HZ, TEST_PULSES)


def _pulse_channel(
    train: messages.Train, pulser: Pulser, technician: Technician, clock: Clock
) -> tuple[Fault, Message] | None:
    technician.start_holding(
        f"Channel {train.channel}: hold the space bar for pulses, watch the load, then press Enter."
    )
    before = pulser.report().pulses
    _pulse_while_held(train, pulser, technician, clock)
    report = pulser.report()
    if report.pulses == before and not report.fault:
        raise FootliftError("No pulse was sent, because the space bar was not held. Start again.")
    return (Fault[report.fault], report.fault_detail) if report.fault else None


def _pulse_while_held(train: messages.Train, pulser: Pulser, technician: Technician, clock: Clock) -> None:
    sent_ns = 0

    def order(what: messages.Order) -> None:
        nonlocal sent_ns
        sent_ns = max(int(clock.now_s() * 1e9), sent_ns + 1)
        pulser.handle(messages.Envelope(sent_ns, what))

    order(messages.Arm({train.channel: train.current_ma}))
    pulses = pulser.report().pulses
    pulsed_s = -math.inf  # When a pulse was last seen, or a train last begun.
    while (held := technician.holding(max(pulser.next_step_s - clock.now_s(), 0))) is not None:
        pulser.wake()
        now_s = clock.now_s()
        if pulser.report().pulses != pulses:
            pulses, pulsed_s = pulser.report().pulses, now_s
        if held:
            if now_s - pulsed_s > _RESTING_S:
                order(messages.Release())
                train, pulsed_s = replace(train, number=train.number + 1), now_s
            order(messages.Lease(train, now_s + _LEASE_S))
        order(messages.Heartbeat())
        pulser.drive()
    order(messages.Disarm())
