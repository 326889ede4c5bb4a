"""`unit.toml`: the unit's wiring, ceilings and network."""

import hashlib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from footlift.errors import FootliftError
from footlift.files import check_version, read_text
from footlift.settings.stimulators import DEFAULT_STIMULATOR, MAKES, Make, StimulatorKey
from footlift.texts import _, joined

VERSION = 1
MAX_BYTES = 100_000
PROBE_PORT = 54321  # The one that a Muovi dials.

# GPIO 0-8 are pulled up at boot, which could trigger the stimulator; 9-11 belong to SPI.
Pin = Annotated[int, Meta(ge=12, le=27)]
Port = Annotated[int, Meta(ge=1, le=65535)]
# Vendor, product and serial number. It goes into a udev rule, so no quote or wildcard may pass.
USB_IDENTITY = r"^[0-9a-f]{4}:[0-9a-f]{4}:[A-Za-z0-9_.-]*\Z"


class _Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Wiring(_Table, frozen=True):
    """Any change here undoes the commissioning."""

    trigger_pin: Pin = 17
    emergency_stop_pin: Pin = 27
    sync_pin: Pin | None = None
    recording_pin: Pin | None = None  # An output that is high while a task is recorded, for cameras.
    selector_mode: Literal["4:8", "1:1"] = "4:8"
    selector_pins: tuple[Pin, ...] = (22, 23, 24, 25)
    selector_debounce_ms: Annotated[float, Meta(ge=0, le=20)] = 0.0
    channels: Annotated[int, Meta(ge=1, le=8)] = 4
    amplitude: Literal["dac", "dial"] = "dac"
    spi_device: Literal[0, 1] = 0
    dac_gain: Literal[1, 2] | None = None  # The one that the divider is built for. Read it as `gain`.
    # 1.0 V gives 100 mA. The margin is for resistor tolerance and the DS8R's own 1 mA.
    full_scale_ma: Annotated[float, Meta(ge=10, le=105)] = 100.0
    offset_ma: Annotated[float, Meta(ge=-2, le=1)] = 0.0
    pulse_width_us: Annotated[int, Meta(ge=50, le=2000)] = 300
    stimulator: StimulatorKey | None = None  # Read it as `make`.
    stimulator_usb: Annotated[str, Meta(pattern=USB_IDENTITY)] | None = None  # By which its port is found.
    stimulator_id: Annotated[str, Meta(max_length=10)] | None = None  # What the device itself answers.

    @property
    def make(self) -> Make:
        return MAKES[self.stimulator or DEFAULT_STIMULATOR]

    @property
    def gain(self) -> int:
        """1 unless stated: release 1 had no such key, and gain 2 is far too much for its divider."""
        return self.dac_gain or 1


class Ceilings(_Table, frozen=True):
    ceiling_ma: Annotated[float, Meta(ge=1, le=100)] = 100.0
    rise_ma: Annotated[float, Meta(ge=1, le=100)] = 35.0
    electrode_area_cm2: Annotated[float, Meta(ge=0.5, le=200)] = 25.0


class Mains(_Table, frozen=True):
    mains_hz: Literal[50, 60] = 50


class Network(_Table, frozen=True):
    probe_port: Port = PROBE_PORT
    web_port: Port = 8443


class Screen(_Table, frozen=True):
    rotation: Literal[0, 90, 180, 270] = 0


class Foot(_Table, frozen=True):
    """Unset keys are not written, so a unit without a sensor keeps a file that release 2 reads."""

    bluetooth: bool | None = None
    simulated_port: Port | None = None

    def is_on(self, simulated: bool) -> bool:
        return bool(self.simulated_port if simulated else self.bluetooth)


class Lsl(_Table, frozen=True):
    """With a stream named, EMG comes from it and not from a Muovi."""

    stream: Annotated[str, Meta(pattern=r"^[^\x00-\x1f\x7f]{1,100}\Z")] | None = None
    # It goes into liblsl's configuration, so nothing but one name or address may pass.
    host: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]{0,252}\Z")] | None = None
    source_id: str | None = None
    channels: str | None = None
    columns: str | None = None
    unit: Literal["uV", "mV", "V"] | None = None
    rate_hz: Annotated[float, Meta(ge=1000, le=50_000)] | None = None
    ring: bool | None = None

    def naming(self, flag: str) -> "Lsl":
        """With the stream and host of `NAME[@HOST]`."""
        stream, host = flag.rsplit("@", 1) if "@" in flag else (flag, None)
        try:
            return msgspec.convert(msgspec.structs.asdict(self) | {"stream": stream, "host": host}, Lsl)
        except msgspec.ValidationError as error:
            remedy = "Give a stream's name, or NAME@HOST with a host's name or IPv4 address."
            raise FootliftError(f"--lsl cannot be {flag[:40]!r}.", remedy) from error


class Commissioning(_Table, frozen=True):
    date: str = ""
    wiring_digest: str = ""


class UnitConfig(_Table, frozen=True):
    version: Annotated[int, Meta(ge=1)] = VERSION
    wiring: Wiring = Wiring()
    limits: Ceilings = Ceilings()
    signal: Mains = Mains()
    network: Network = Network()
    screen: Screen = Screen()
    foot: Foot = Foot()
    lsl: Lsl = Lsl()
    commissioning: Commissioning = Commissioning()

    @property
    def dial_mode(self) -> bool:
        return self.wiring.amplitude == "dial" and not self.wiring.make.usb

    def is_commissioned(self, simulated: bool) -> bool:
        return self.commissioning.wiring_digest == wiring_digest(self.wiring, simulated)


def wiring_digest(wiring: Wiring, simulated: bool) -> str:
    """What was checked. It covers the kind of pins, so a simulated check never passes for a real one."""
    stated = {key: value for key, value in msgspec.structs.asdict(wiring).items() if value is not None}
    if wiring.gain == 1:
        stated.pop("dac_gain", None)  # Stated or not, it is the same circuit.
    if wiring.stimulator == DEFAULT_STIMULATOR:
        del stated["stimulator"]
    return hashlib.sha256(msgspec.json.encode([stated, simulated], order="sorted")).hexdigest()[:16]


def load_config(path: Path) -> UnitConfig:
    """The configuration; without a file, that of an uncommissioned unit."""
    if not path.exists():
        return UnitConfig()
    text = read_text(path, MAX_BYTES)
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FootliftError(_syntax_message(path, text, error)) from error
    if all(each == {} for each in tables.values()):  # As a power cut or a full card can leave it.
        cause = _("{path} is empty, so its wiring and limits are lost.", path=path)
        defaults = _("Take it from a backup, or delete it to allow {ma:g} mA.", ma=Ceilings().ceiling_ma)
        raise FootliftError(cause, defaults)
    if isinstance(tables.get("version"), int):
        check_version(path, tables["version"], VERSION)
    try:
        config = msgspec.convert(tables, UnitConfig)
    except msgspec.ValidationError as error:
        raise _refusal(path, text, *_explain(error)) from error
    for key, problem in contradictions(config):
        raise _refusal(path, text, key, problem)
    return config


def contradictions(config: UnitConfig) -> Iterator[tuple[str, str]]:
    """Each key whose value is possible in itself, but not beside the others, and why."""
    wiring = config.wiring
    users: dict[int, str] = {}
    for key, pin in _pins(wiring):
        if pin in users:
            yield f"wiring.{key}", _("GPIO {pin} is used twice, here and by {key}", pin=pin, key=users[pin])
        users[pin] = key
    if config.lsl.host and not config.lsl.stream:
        yield "lsl.host", _("it needs a stream's name beside it")
    make = wiring.make
    if wiring.channels > make.channels:
        yield "wiring.channels", _("the {name} has {n} channels", name=make.name, n=make.channels)
    if not make.usb:
        yield from _circuit_contradictions(config)


def _circuit_contradictions(config: UnitConfig) -> Iterator[tuple[str, str]]:
    wiring = config.wiring
    count = len(wiring.selector_pins)
    channels = wiring.channels
    fewest, most = (channels, 8) if wiring.selector_mode == "1:1" else (channels.bit_length(), 4)
    if not fewest <= count <= most:
        needs = _("this mode needs {low} to {high} pins for {n} channels", low=fewest, high=most, n=channels)
        yield "wiring.selector_pins", needs
    if not config.dial_mode and config.limits.ceiling_ma > wiring.full_scale_ma:
        yield (
            "limits.ceiling_ma",
            _("the wiring gives at most {ma:g} mA (full_scale_ma)", ma=wiring.full_scale_ma),
        )


def _pins(wiring: Wiring) -> Iterator[tuple[str, int]]:
    unused = ("trigger_pin", "sync_pin") if wiring.make.usb else ()
    for key, value in msgspec.structs.asdict(wiring).items():
        if key.endswith("_pin") and value is not None and key not in unused:
            yield key, value
    for pin in () if wiring.make.usb else wiring.selector_pins:
        yield "selector_pins", pin


def _explain(error: msgspec.ValidationError) -> tuple[str, str]:
    problem, location = str(error).partition(" - at `$.")[::2]
    key = re.sub(r"\[\d+\]", "", location.rstrip("`"))
    if unknown := re.search(r"unknown field `(.*)`", problem):
        return f"{key}.{unknown[1]}".lstrip("."), _("unknown key")
    return key, problem[0].lower() + problem[1:].replace("`", "")


def _refusal(path: Path, text: str, key: str, problem: str) -> FootliftError:
    line = _line_of(text, key)
    where = _("{path}, line {line}", path=path, line=line) if line else str(path)
    return FootliftError(
        where + ": " + key + ": " + problem + ".", _("Correct it; docs/wiring.md lists the keys.")
    )


def _syntax_message(path: Path, text: str, error: Exception) -> str:
    found = re.search(r"(.*) \(at line (\d+),", str(error))
    if not found:
        return _("{path} is not valid TOML: {error}. Correct it.", path=path, error=error)
    line = text.split("\n")[int(found[2]) - 1].strip()
    hint = _("Write decimals with a point.") if re.search(r"= *-?\d+,\d", line) else _("Correct it.")
    invalid = _("{text!r} is not valid TOML: {error}.", text=line[:60], error=found[1].lower())
    return joined(_("{path}, line {line}", path=path, line=found[2]) + ":", invalid, hint)


def _line_of(text: str, key: str) -> int | None:
    """The line that sets a dotted key; failing that, the one that opens its table."""
    table = ""
    lines: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        bare = re.sub(r"""[\s"']""", "", line.partition("#")[0])
        if bare.startswith("["):
            table = bare.strip("[]")
            lines.setdefault(table, number)
        elif "=" in bare:
            lines.setdefault(f"{table}.{bare.partition('=')[0]}".lstrip("."), number)
    return lines.get(key) or lines.get(key.partition(".")[0])
