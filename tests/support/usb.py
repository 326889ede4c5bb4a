"""USB serial devices in a made-up /sys, laid out as the kernel does it."""

REHAMOVE3, P24 = "0403:6014:HA01XYZ", "0483:5740:205A3378"


def plug_in(sysfs, name, identity, latency_ms=16):
    device = sysfs / "devices/usb1" / f"1-{name}"
    port = device / "1-1:1.0" / (name if "USB" in name else "")
    port.mkdir(parents=True, exist_ok=True)
    for file, text in zip(("idVendor", "idProduct", "serial"), identity.split(":"), strict=True):
        (device / file).write_text(f"{text}\n")
    if "USB" in name:
        (port / "latency_timer").write_text(f"{latency_ms}\n")
    if not (listed := sysfs / "class/tty" / name).exists():
        listed.mkdir(parents=True)
        (listed / "device").symlink_to(port)
