"""The entry point of each of the unit's processes: `python -m footlift.services NAME --data DIR`.

Each imports only what it needs, and only once it is chosen: the pulser must never load numpy.
"""

import argparse
import logging
import os
import signal
import sys
from concurrent.futures import wait
from importlib.util import find_spec
from pathlib import Path

from msgspec.structs import replace

from footlift import devices
from footlift.abilities import Devices
from footlift.clock import Clock
from footlift.errors import FootliftError, describe
from footlift.folder import DataFolder
from footlift.runtime import ipc
from footlift.runtime.process import CANNOT_START, Service, lock, raise_priority
from footlift.services.startup import starting_config
from footlift.settings.config import UnitConfig

PULSER_PRIORITY = 60
CONTROL_PRIORITY = 55
WAIT_FOR_MENDING_S = 3.0  # A recording of hours takes minutes, so its mending goes on beside the loop.


def pulser(folder: DataFolder, config: UnitConfig, options: argparse.Namespace, service: Service) -> None:
    from footlift.sim.stimulator import open_simulated
    from footlift.stimulation.pi import open_on_pi
    from footlift.stimulation.pulser import Pulser, limits_of
    from footlift.stimulation.service import PulserLoop

    clock, stimulator = Clock(), devices.stimulator_of(config)
    if options.simulate:
        driver, panel, simulated = open_simulated(stimulator, config.wiring, clock, folder)
        signal.signal(signal.SIGUSR1, lambda *_: simulated.set_emergency_stop(pressed=True))
        signal.signal(signal.SIGUSR2, lambda *_: simulated.set_emergency_stop(pressed=False))
    else:
        driver, panel = open_on_pi(stimulator, config.wiring, clock)
    digest = config.commissioning.wiring_digest if config.is_commissioned(options.simulate) else ""
    engine = Pulser(driver, panel, limits_of(config), digest, clock)
    try:
        with ipc.listen(folder.socket("pulser")) as listener:
            raise_priority(PULSER_PRIORITY)
            PulserLoop(engine, listener, clock).run(service)
    finally:
        driver.shut_down()


def control(folder: DataFolder, config: UnitConfig, options: argparse.Namespace, service: Service) -> None:
    from footlift.control.output.checklist import Setup
    from footlift.control.service import ControlLoop
    from footlift.store.damage import damage_notice
    from footlift.store.patients.upgrade import upgrade_patients

    clock = Clock()
    network = replace(config.network, probe_port=options.probe_port or config.network.probe_port)
    config = replace(config, network=network)
    source = devices.open_source(config, folder, options.simulate, clock)
    stimulator = devices.stimulator_of(config).abilities
    if not options.config_problem:
        upgrade_patients(folder, config, stimulator, options.simulate)
    attached = Devices(stimulator, source.abilities)
    setup = Setup(config, attached, options.simulate, not options.headless, options.config_problem)
    loop = ControlLoop(folder, setup, source, clock)
    wait([loop.control.mend_recordings()], WAIT_FOR_MENDING_S)
    loop.announce_damage(damage_notice(folder, options.config_problem))
    sys.setswitchinterval(0.0005)  # The longest that the disk's threads can keep the loop waiting.
    raise_priority(CONTROL_PRIORITY)
    try:
        loop.run(service)
    finally:
        loop.close()


def foot(folder: DataFolder, config: UnitConfig, options: argparse.Namespace, service: Service) -> None:
    import asyncio

    from footlift.foot.service import FootLoop, Receiver

    if not config.foot.is_on(options.simulate):
        raise FootliftError("No foot sensor is configured. See [foot] in docs/wiring.md.")
    receiver: Receiver
    if options.simulate and config.foot.simulated_port:
        from footlift.foot.loopback import Loopback

        receiver = Loopback(config.foot.simulated_port)
    elif find_spec("bleak"):
        from footlift.foot.bluetooth import SYSTEM, Bluetooth

        receiver = Bluetooth(SYSTEM)
    else:
        raise FootliftError("The foot sensor needs bleak, so the unit runs without it. Install footlift[pi].")
    asyncio.run(FootLoop(folder, receiver).run(service.keep_running))


def lsl(folder: DataFolder, config: UnitConfig, options: argparse.Namespace, service: Service) -> None:
    from footlift.lsl.bridge import Bridge

    if not config.lsl.stream:
        raise FootliftError("No stream is configured. See docs/lsl.md.")
    Bridge(folder, config.lsl, service.keep_running).run()


def web(folder: DataFolder, config: UnitConfig, options: argparse.Namespace, service: Service) -> None:
    from footlift.web.server import serve

    serve(folder, options.web_port or config.network.web_port, options.simulate, service)


def screen(folder: DataFolder, config: UnitConfig, options: argparse.Namespace, service: Service) -> None:
    from footlift.screen.service import show

    show(folder, config.screen.rotation, options.simulate, service, options.parent)


SERVICES = {service.__name__: service for service in (pulser, control, foot, lsl, web, screen)}


def main() -> int:
    parser = argparse.ArgumentParser(prog="footlift.services")
    parser.add_argument("name", choices=SERVICES)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--simulate", action="store_true")
    parser.add_argument("--headless", action="store_true")
    parser.add_argument("--probe-port", type=int)
    parser.add_argument("--web-port", type=int)
    parser.add_argument("--foot-port", type=int)
    parser.add_argument("--lsl")
    parser.add_argument("--is-wanted", action="store_true", help="only exit: with 1 if it is not configured")
    parser.add_argument("--parent", type=int, help="exit when this process has gone")
    options = parser.parse_args()
    logging.basicConfig(format=f"footlift {options.name}: %(message)s")
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    folder = DataFolder(options.data.resolve())
    service = Service(options.parent)
    try:
        with lock(folder, options.name):
            os.chdir(folder.run / options.name)  # lgpio makes a pipe in the working folder.
            config, options.config_problem = starting_config(folder, options.name)
            if options.foot_port:
                config = replace(config, foot=replace(config.foot, simulated_port=options.foot_port))
            if options.lsl:
                config = replace(config, lsl=config.lsl.naming(options.lsl))
            if options.is_wanted:
                wanted = {"foot": config.foot.is_on(options.simulate), "lsl": config.lsl.stream}
                return int(not wanted.get(options.name, True))
            SERVICES[options.name](folder, config, options, service)
    except (FootliftError, OSError) as error:
        print(f"footlift: {describe(error) if isinstance(error, OSError) else error}", file=sys.stderr)
        return CANNOT_START
    return 0


if __name__ == "__main__":
    sys.exit(main())
