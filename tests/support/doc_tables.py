"""The rows that the docs draw from the code's own tables."""

import math

from footlift.faults import Fault
from footlift.movements import MOVEMENTS
from footlift.settings.declarations import Number
from footlift.settings.patient import DECLARATIONS, Settings, flatten
from tests.support.bench import DEVICES


def fault_rows():
    return [f"| `{fault.name}` | {DEVICES.words(fault)} | {DEVICES.remedy(fault)} |" for fault in Fault]


def setting_rows():
    defaults, rows = flatten(Settings()), []
    for key, declared in DECLARATIONS.items():
        if key.startswith(MOVEMENTS[1:]):
            continue
        if isinstance(declared, Number):
            armed = {0: "no", math.inf: "yes"}.get(declared.armed_step, f"±{declared.armed_step:g}")
        else:
            armed = "yes" if declared.while_armed else "no"
        default = "as above" if key.endswith((".channel", ".direction")) else defaults[key]
        name = key.replace("dorsiflexion", "MOVEMENT")
        rows.append(f"| `{name}` | {declared.span} | {default} | {armed} | {declared.help} |")
    return rows
