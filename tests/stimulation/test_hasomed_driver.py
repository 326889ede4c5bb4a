"""Each edge of the Hasomed's driver, with a port that only takes notes. `test_hasomed.py` has the twin."""

import math

import pytest

from footlift.settings.config import Wiring
from footlift.sim.hasomed import framed, unframed
from footlift.stimulation.hasomed_driver import HasomedDriver
from footlift.stimulation.hasomed_packets import pulse_data

START, PULSE, STOP, STOP_MID, IDENTITY, BATTERY, STATUS = 0, 2, 4, 34, 52, 54, 62
FINE = {IDENTITY: b"\0A123456789", BATTERY: b"\0\x50\x0f\xa0", STATUS: b"\0\0\1", PULSE: b"\0\1"}
WRONG = "STIMULATOR_ERROR: channel 2, blue: a garbled or wrong answer"


def after(moment_s):
    return math.nextafter(moment_s, math.inf)


class Rig:
    """The driver's clock and port."""

    def __init__(self, stimulator="rehamove3", identity="A123456789", start_s=0.0):
        self.time_s, self.sent, self.incoming, self.discards_s = start_s, [], b"", []
        self.error, self.takes, self.opened, self.closed, self.answers_itself = None, True, 0, 0, False
        wiring = Wiring(stimulator=stimulator, stimulator_id=identity, pulse_width_us=250)
        self.driver = HasomedDriver(self.connect, wiring, self)

    def now_s(self):
        return self.time_s

    def sleep_until(self, moment_s):
        self.time_s = max(self.time_s, moment_s)

    def connect(self):
        if self.error:
            raise self.error
        self.opened += 1
        return self

    def read(self):
        if self.error:
            raise self.error
        received, self.incoming = self.incoming, b""
        return received

    def write(self, data):
        if self.takes:
            self.sent.append(unframed(data))
            if self.answers_itself:
                self.incoming += self.reply()
        return self.takes

    def discard(self):
        self.discards_s.append(self.time_s)

    def close(self):
        self.closed += 1

    @property
    def commands(self):
        return [command for _, command, _ in self.sent]

    def reply(self, data=None):
        number, command, _ = self.sent[-1]
        return framed(number, command + 1, FINE.get(command, b"\0") if data is None else data)

    def at(self, at_s, incoming=b""):
        self.time_s, self.incoming = at_s, incoming
        trouble = self.driver.attend()
        return trouble and f"{trouble[0].name}: {trouble[1]}"

    def answer(self, data=None):
        return self.at(self.time_s, self.reply(data))

    def greet(self, until=None):
        self.at(self.time_s)
        for _ in range(5):
            if self.driver.link != "ready" and self.commands[-1] != until:
                assert self.answer() is None
        return self


def ready(**options):
    rig = Rig(**options).greet()
    rig.sent.clear()
    return rig


def powered(channel=2, **options):
    rig = ready(**options)
    rig.driver.power(True)
    rig.at(rig.time_s)
    rig.answer()
    rig.sent.clear()
    if channel:
        rig.driver.select(channel)
        rig.driver.set_current(20)
    return rig


def pulsing(**options):
    rig = powered(**options)
    rig.driver.pulse()
    return rig


@pytest.mark.parametrize(
    ("stimulator", "questions", "percent"), [("rehamove3", [STATUS, BATTERY], 80), ("p24", [STATUS], None)]
)
def test_the_greeting_stops_the_device_first_and_then_asks_who_it_is(stimulator, questions, percent):
    rig = Rig(stimulator)
    driver = rig.driver
    assert (driver.link, driver.identity, driver.pulses, driver.unconfirmed) == ("absent", None, 0, 0)
    assert (driver.ready_s, driver.battery_percent) == (-math.inf, None)
    driver.off()
    driver.power(True)
    rig.greet(until=IDENTITY)
    assert driver.link == "silent"
    driver.power(False)
    rig.answer()
    assert rig.sent == [(n, each, b"") for n, each in enumerate([STOP, STOP_MID, *questions, IDENTITY])]
    assert (driver.link, driver.identity, driver.battery_percent) == ("ready", "A123456789", percent)
    assert rig.opened == 1


def test_what_came_before_the_greeting_is_dropped_and_nothing_to_stop_is_no_error():
    rig = Rig()
    rig.at(0, b"left over from the last program")
    rig.answer(b"\7")
    rig.answer(b"\7")
    assert rig.commands == [STOP, STOP_MID, STATUS]


@pytest.mark.parametrize(
    ("command", "data"),
    [
        *((STOP, data) for data in (b"\1\7", b"\x08", b"")),
        *((STATUS, data) for data in (b"\0\3\1", b"\0\0\2", b"\0\0", b"\7\0\1")),
        (BATTERY, b"\0\x50\x0f"),
        (IDENTITY, b"\0A12345678"),
    ],
)
def test_a_greeting_that_fails_is_no_fault_and_begins_again_after_half_a_second(command, data):
    rig = Rig(identity=None, start_s=8.0).greet(until=command)
    assert (rig.answer(data), rig.driver.link, rig.driver.battery_percent) == (None, "silent", None)
    rig.sent.clear()
    rig.at(8.499)
    assert rig.sent == []
    rig.at(8.5)
    assert rig.commands == [STOP]


def test_the_identity_is_ten_printable_characters_and_the_battery_at_most_full():
    rig = Rig(identity=None).greet(until=STATUS)
    rig.answer(b"\0\0\0")
    rig.answer(b"\0\xff\0\0")
    rig.answer(b"\0!a \x1f\x7f\xffbc~de")
    assert (rig.driver.identity, rig.driver.battery_percent, rig.driver.link) == ("!abc~d", 100, "ready")


def test_another_device_is_never_started():
    rig = Rig(identity="B123456789").greet(until=IDENTITY)
    rig.answer()
    rig.driver.power(True)
    assert rig.at(1, b"noise between two greetings") is None
    assert rig.commands[-1] == STOP
    rig.greet(until=IDENTITY).answer()
    assert (rig.driver.link, START in rig.commands) == ("another", False)


def test_a_pulse_needs_the_answer_to_the_start_a_current_and_the_answer_to_the_last():
    rig = ready()
    driver = rig.driver
    driver.select(2)
    driver.set_current(20)
    driver.power(True)
    driver.pulse()
    rig.at(0)
    driver.pulse()
    assert rig.sent == [(5, START, b"\0")]
    rig.answer()
    driver.pulse()
    driver.pulse()
    assert (rig.sent[1:], driver.pulses) == ([(6, PULSE, pulse_data(2, 20, 250))], 1)
    rig.answer()
    driver.off()
    driver.select(2)
    driver.pulse()
    driver.set_current(20)
    driver.power(False)
    driver.pulse()
    rig.at(0)
    rig.answer()
    assert (rig.commands, driver.pulses) == ([START, PULSE, STOP], 1)


def test_a_new_driver_has_no_current_set():
    rig = powered(channel=0)
    rig.driver.select(1)
    rig.driver.pulse()
    assert rig.sent == []


def test_packet_numbers_go_round_and_each_channel_is_answered_by_its_colour():
    rig = powered(stimulator="p24")
    for count in range(130):
        rig.driver.select(count % 8 + 1)
        rig.driver.pulse()
        assert rig.answer(bytes([0, 16 * (count % 8 // 4) + count % 4, 0])) is None
    assert [number for number, *_ in rig.sent] == [(5 + count) % 64 for count in range(130)]


def test_a_pulse_that_the_port_does_not_take_is_dropped():
    rig = powered()
    rig.takes = False
    rig.driver.pulse()
    rig.takes = True
    assert (rig.at(0.1), rig.sent, rig.driver.pulses) == (None, [], 0)


@pytest.mark.parametrize("start_s", [0.0, 8.0])
def test_a_pulse_has_2_ms_to_leave_the_port(start_s):
    rig = pulsing(start_s=start_s)
    rig.at(start_s + 0.002 - 1e-9 * start_s)
    assert rig.discards_s == []
    rig.at(start_s + 0.0021)
    assert rig.discards_s == [start_s + 0.0021]
    rig = pulsing(start_s=start_s)
    rig.driver.off()
    assert rig.discards_s == [start_s + 0.002]


@pytest.mark.parametrize("on", [False, True])
def test_no_other_request_is_discarded_by_the_end_of_a_train(on):
    rig = ready() if on else powered()
    rig.driver.power(on)
    rig.at(0)
    rig.driver.off()
    assert (rig.at(0.1), rig.commands, rig.discards_s) == (None, [START if on else STOP], [])


@pytest.mark.parametrize("start_s", [0.0, 8.0])
def test_a_missing_answer_is_a_fault_and_a_stop_follows_but_never_the_pulse(start_s):
    rig = pulsing(start_s=start_s)
    rig.driver.off()
    assert rig.at(start_s + 0.05 - 1e-9 * start_s) is None
    assert rig.at(start_s + 0.0501) == "TRIGGER_UNCONFIRMED: channel 2, blue: no answer"
    assert (rig.driver.link, rig.driver.battery_percent) == ("silent", None)
    rig.greet()
    assert rig.commands == [PULSE, STOP, STOP_MID, STATUS, BATTERY, IDENTITY]


@pytest.mark.parametrize("start_s", [0.0, 8.0])
def test_any_other_request_has_250_ms(start_s):
    rig = ready(start_s=start_s)
    rig.driver.power(True)
    rig.at(start_s)
    assert (rig.at(start_s + 0.25), rig.at(start_s + 0.251)) == (None, "STIMULATOR_LOST: no answer")
    assert rig.discards_s == [start_s + 0.251]


@pytest.mark.parametrize(
    ("start_s", "late_s", "ready_s"), [(0, 0.015, 0), (0, after(0.015), 0.035), (8, 0.01, 8), (8, 0.03, 8.05)]
)
def test_a_late_answer_holds_the_next_pulse_back(start_s, late_s, ready_s):
    rig = pulsing(start_s=start_s)
    rig.at(start_s + late_s, rig.reply())
    assert rig.driver.ready_s == pytest.approx(ready_s)
    rig.driver.select(1)
    assert rig.driver.ready_s == pytest.approx(max(ready_s, rig.time_s))


@pytest.mark.parametrize("late", [[True] * 11, [False] * 3 + [True] * 11, [True] * 9 + [False] + [True] * 3])
def test_eleven_more_late_answers_than_prompt_ones_since_are_a_fault(late):
    rig, troubles = powered(), []
    for is_late in late:
        rig.driver.pulse()
        troubles.append(rig.at(rig.time_s + (0.02 if is_late else 0.005), rig.reply()))
        rig.time_s += 0.02
    assert troubles == [None] * (len(late) - 1) + ["STIMULATOR_ERROR: channel 2, blue: it answers too slowly"]


@pytest.mark.parametrize(
    ("data", "trouble"),
    [
        (b"\x0a\1", "ELECTRODE_ERROR: channel 2, blue: electrode error"),
        (b"\x1c\1", "ELECTRODE_ERROR: channel 2, blue: the current was too low"),
        (b"\x10\1", "STIMULATOR_ERROR: channel 2, blue: the pulse was too late"),
        (b"\7\1", "STIMULATOR_LOST: channel 2, blue: it has restarted"),
        (b"\2\1", "STIMULATOR_ERROR: channel 2, blue: error 2"),
        *((data, WRONG) for data in (b"", b"\0", b"\0\0", b"\0\2")),
    ],
)
def test_each_bad_result_names_its_cause_and_channel(data, trouble):
    assert pulsing().answer(data) == trouble


def test_each_channel_is_named_with_its_colour():
    named = [
        pulsing(channel=channel, stimulator="p24").answer(b"\x0a\0").split(": ")[1] for channel in range(1, 9)
    ]
    assert named == [
        f"channel {n}, {each}" for n, each in enumerate(["red", "blue", "black", "white"] * 2, 1)
    ]


@pytest.mark.parametrize(
    ("incoming", "trouble"),
    [
        (framed(5, 3, b"\0\1"), WRONG),
        (framed(7, 3, b"\0\1"), WRONG),
        (framed(6, 5, b"\0\1"), WRONG),
        (framed(6, 3, b"\0\1") * 2, WRONG),
        (bytes(20), WRONG),
        (framed(0, 66, b"\4\1"), "STIMULATOR_ERROR: channel 2, blue: unasked error 4"),
        (framed(6, 67, b"\x0b"), "STIMULATOR_ERROR: channel 2, blue: unasked error 11"),
    ],
)
def test_whatever_is_not_the_one_answer_is_a_fault(incoming, trouble):
    rig = pulsing()
    assert rig.at(0, incoming) == trouble
    assert rig.greet().driver.link == "ready"


def test_an_error_is_heard_while_nothing_is_asked():
    assert ready().at(0, framed(0, 66, b"\4")) == "STIMULATOR_ERROR: unasked error 4"


def test_an_answer_may_come_in_pieces():
    rig = pulsing()
    assert {rig.at(0, bytes([byte])) for byte in rig.reply()} == {None}
    rig.driver.pulse()
    assert rig.driver.pulses == 2


def test_between_trains_it_asks_after_the_device_twice_a_second():
    rig = ready(start_s=8.0)
    rig.at(8.499)
    assert rig.sent == []
    for at_s in (8.5, 9.25, 9.75):
        rig.at(at_s)
        rig.answer()
    rig.at(11)
    rig.driver.select(1)
    assert rig.driver.ready_s == 11.005
    rig.answer()
    rig.at(20)
    assert rig.commands == [STATUS, BATTERY] * 2
    rig.driver.off()
    rig.at(20)
    assert len(rig.sent) == 5


@pytest.mark.parametrize(
    ("on", "data", "trouble"),
    [
        (True, b"\0\1\6", None),
        (True, b"\0\0\1", "STIMULATOR_LOST: it has restarted"),
        (True, b"\0\2\6", "STIMULATOR_LOST: it has restarted"),
        (False, b"\0\1\6", "STIMULATOR_ERROR: it has not stopped"),
    ],
)
def test_a_status_that_is_not_as_it_was_left_is_a_fault(on, data, trouble):
    rig = powered(channel=0) if on else ready()
    rig.at(1)
    assert rig.answer(data) == trouble


def test_an_unplugged_cable_is_one_fault_and_the_port_is_opened_again():
    rig = pulsing()
    rig.error = OSError()
    assert rig.at(0) == "STIMULATOR_LOST: channel 2, blue: its cable is unplugged"
    assert (rig.closed, rig.driver.link) == (1, "absent")
    for at_s, rig.error, link in ((1, PermissionError(), "unusable"), (2, FileNotFoundError(), "absent")):
        assert (rig.at(at_s), rig.driver.link) == (None, link)
    rig.error, rig.time_s = None, 3
    assert (rig.greet().driver.link, rig.opened, rig.commands[:2]) == ("ready", 2, [PULSE, STOP])


def test_shutting_down_waits_for_the_stop_and_says_what_the_last_pulse_met():
    for data, found, commands in ((None, False, 2), (b"\x0a\1", True, 6)):
        rig = pulsing()
        rig.incoming, rig.answers_itself = rig.reply(data), True
        assert bool(rig.driver.shut_down()) == found
        assert (rig.commands[:2], len(rig.commands), rig.driver.link) == ([PULSE, STOP], commands, "ready")
        assert rig.discards_s[0] == 0.002


def test_shutting_down_gives_a_silent_device_600_ms_and_an_absent_one_none():
    rig = pulsing(start_s=8.0)
    assert rig.driver.shut_down()[0].name == "TRIGGER_UNCONFIRMED"
    assert (rig.commands, rig.time_s) == ([PULSE, STOP], pytest.approx(8.605, abs=0.004))
    rig = Rig()
    rig.error = FileNotFoundError()
    assert (rig.driver.shut_down(), rig.time_s) == (None, 0)
