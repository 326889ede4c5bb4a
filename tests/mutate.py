"""Mutation test of the safety code: each small change to a module must fail that module's own tests.

`python tests/mutate.py loop/core clock` takes only those. Mutants exist only in memory, each in a fork.
"""

import ast
import copy
import gc
import importlib
import itertools
import os
import re
import signal
import sys
import types
from pathlib import Path

import parso
import pytest
from cosmic_ray.ast import ast_nodes
from cosmic_ray.operators.provider import OperatorProvider

ROOT = Path(__file__).parents[1]
TIMEOUT_S = 30
TESTS = {
    "stimulation/limits": "stimulation/test_limits.py",
    "stimulation/pulser": "stimulation/test_pulser_alone.py",
    "stimulation/ds8r_driver": "stimulation/test_ds8r_driver.py",
    "stimulation/hasomed_packets": "stimulation/test_hasomed_packets.py",
    "stimulation/hasomed_driver": "stimulation/test_hasomed_driver.py",
    "stimulation/panel": "stimulation/test_ds8r_driver.py",
    "decoding/gate": "decoding/test_gate.py::TestGateAlone",
    "decoding/electrodes": "decoding/test_electrodes.py::TestWatchAlone",
    "foot/response": "foot/test_response.py",
    "emg/freshness": "emg/test_freshness.py",
    "loop/burst": "loop/test_burst.py",
    "loop/core": "loop/test_core.py",
    "loop/hold": "loop/test_hold.py",
    "loop/evidence": "loop/test_evidence.py",
    "loop/effort": "loop/test_effort.py",
    "loop/echo": "loop/test_echo.py",
    "emg/patterns": "emg/test_patterns.py",
    "control/output/turn_watch": "control/test_turn_watch.py",
    "control/output/state_machine": "control/test_output.py",
    "control/output/disarming": "control/test_disarming.py",
    "control/commands/permissions": "control/test_permissions.py",
    "control/output/checklist": "control/test_checklist.py",
    "control/output/comfort": "control/test_comfort_alone.py",
    "control/output/signal_watch": "control/test_signal_watch.py",
    "control/visit/visit": "control/test_visit_alone.py",
    "control/output/delivery": "control/test_delivery.py",
    "store/patients/strength": "store/test_strength.py",
    "store/patients/dose": "store/test_dose.py",
    "clock": "test_clock.py",
}
# Mutants that behave exactly as the original does: a pattern for the changed line, and why.
SAME_BEHAVIOUR = {
    "stimulation/limits": {
        r"^unbroken_from_s: float =": "the first pulse always follows a break, and replaces it",
        r"_DENSITY, train.current_ma, -1,": "a negative current was refused four lines earlier",
        r"now_s - unbroken_from_s, -1,": "the monotonic clock never runs backwards",
    },
    "stimulation/pulser": {
        r"^pass # return None$": "it is the function's last line",
        r"^if not TYPE_CHECKING": "it only imports a type",
        r"pulses (<=|is) pulses": "the count never falls, and one that has not changed is the same object",
    },
    "stimulation/ds8r_driver": {
        r"DAC_ACTIVE\[.*\] [+^] (0xFFF|code)": "the two have no bit in common",
        r'<= "(1:1|dac)"': "the other word sorts after it",
        r"_s = not math.inf$": "the monotonic clock is never below 0",
    },
    "stimulation/hasomed_packets": {
        r"<< (20|10|5|4) \^ |_EXECUTE \^ ": "the fields have no bit in common",
    },
    "stimulation/hasomed_driver": {
        r"not math.inf|\( -1 if was_ready": "the monotonic clock is never below 0, and never runs backwards",
        r"command (==|<=) Command": "each is one object, and START is the lowest",
        r"^pass # return None$": "it is the function's last line",
        r"now_s\(\) <= until_s": "it only waits one turn longer",
        r"asked.command [|^] 1": "every request's command is even",
        r"is _WRONG_LEVEL|% 4 is not": "a small number is one object",
        r"get\(asked.command, 0\)": "an answer with no data was refused already",
        r"data\[ 0:11\]": "the result before the identity is 0, which is not printable",
    },
    "decoding/gate": {
        r"^_CLIPPED_UV2 = CLIPPED_UV(\*\* 1|[-+*/%]+2)$| is _CLIPPED_UV2": "it only saves time",
        r", - 2.0\), np.full": "like -1, it is below any energy",
        r"\+ flat_before != 1|<< flat_before > 1": "the same, given one flat channel or more",
        r"= (- 2|~1), np.inf$": "like -1, it is below any energy",
        r"closed_by == Reason|-1 \^ most_lost|self.used\) (>=|is) count": "it gives the same value",
        r"\[:-1\] != 0\)|> 0\) \* \(closed": "no weight is below 0, and both sides are truth values",
        r"self.used\) > count|item\((band, -1|STEP, 0)\) ([!<>]=|is not) ": "it only saves time",
        r"tobytes\(\) < self._inside": "bytes that are all 1 sort after any other answer",
    },
    "decoding/electrodes": {
        r"-1 \^ most": "it gives the same value",
        r"^least = 5.0 if most (> 2|!= 1) ": "it is 0, 1 or 4, and with 0 a channel is compared with itself",
        r"_frame = (1$|~RECOVERS_IN|~SLIP)": "frames count from anywhere, and it is long enough ago",
        r"^pass # return$": "it only saves time",
        r"\[place\] (==|is) GOOD_AFTER": "a small count, which rises by one and ends there",
    },
    "emg/freshness": {
        r"^self._samples = -?1$": "only differences of the origin are used",
        r"^pass # self._(origin|fresh)_s = now_s": "the first frame sets it before it is read",
    },
    "loop/burst": {
        r"^if self._frames_left <= 0": "it counts down by one from a positive number",
        r"^elif self.state [=>]= State.WAITING": "WAITING is one object, and the highest state",
        r"^self._frames_left = -?1$": "it is set again before it is read",
        r"^self._frame = -?1$": "only differences of it are used",
        r"^if self._frames_read <= speed": "the factor is then multiplied by 1",
        r"^if movement (>=|is) REST": "it is that very word, which sorts after every movement",
    },
    "loop/core": {
        r"^(pass # @functools.cache|def bits)": "without the cache it only takes longer",
        r"bursts.state [=<]= State.READING": "READING is one object, and the lowest state",
        r"^level = -?1.0 if movement == REST": "rest is at the centre, whatever the level",
        r"^level = 0.0 if movement >= REST": "rest sorts after every movement",
        r"settings.mode >= HOLD": "the other mode sorts before it",
        r"follow\(None, True, None\)": "clear frames of no movement count towards none",
    },
    "loop/hold": {
        r"^(pass # )?self._rests, self._misled = ": "the first train sets both again, two lines later",
        r"^if self._frames_left <= 0": "in a ramp it counts down by one from a positive number",
        r"^elif self._frames_left (< 1|<= 0):$": "the branch before it has taken 0",
        r"first_ma != 0": "it is never below 0",
        r"count % 2 <= 0": "the remainder is never below 0",
        r"_recovery_frames (>=|is) LONG": "it is that very number, or a smaller one",
        r"count (>=|is) LAST_READ|_rests (>=|is) RESTS": "a small count, and the gap ends on reaching it",
    },
    "loop/evidence": {
        r"^self._(clear|other)_frames = -?1$|^pass # self._clear_frames = 0$": "it is set before it matters",
    },
    "loop/effort": {
        r"^self._rest_frames = -?1$": "the movement that leads to the first burst sets it to 0",
        r"^if self._rest_frames (==|is) \(": "a small count, which rises by one from that movement on",
    },
    "loop/echo": {
        r"\[(- 0|not 1)\].train != pulse.train": "the pulses of one list all have the same train",
        r"^self._suspected_s(, self.too_late)? = -1.0|delay_s or -1.0": "like 0, it is no long delay",
        r"^self._trains_since_suspected = -?1$": "it is set to 0 when there is something to suspect",
    },
    "emg/patterns": {
        r"[<>]= (LEAST_S|SAME|CHANGED|ELSEWHERE|OPPOSITE|CLEAR|MOST|max\(|_misfit)": "none is at its limit",
        r"\)\)\), (- 2|~1)\)": "numpy works out any negative length",
        r"(pattern|other) != 0": "no level is below 0",
        r"_turns\(first, -?1\)": "no turn is so small, and unturned it is not alike enough",
        r"other.crest_deg - 180": "a whole turn changes no angle",
        r"(>=|is) CHANNELS": "a small number, which no layout exceeds",
        r"Wave\(.*1.0.*math.inf": "a wave that is all noise is never clear",
        r"\)\)\[ -1\]\)|known & per_ring|[<>]= np.unique": "it tells the same rings apart",
    },
    "control/output/turn_watch": {
        r">= (min\(|SAME)|<= ON_BEAT": "no measure is exactly its limit",
        r'_in_comfort = (-?1|0), ""': "a pulse sets them before they are read",
        r"_highest_uv = (-?1, True|0, False)": "what comes before a run is no artefact",
        r"len\(run\) != 1": "the run has a spike",
        r"^if run or period_s": "what comes before the first spike is dropped at it",
        r"\.recent\) (>=|is) MIN_RUN": "a small count, which ends there",
    },
    "foot/response": {
        r"(now|pulsed)_s % (burst|self)\.": "the monotonic clock has run for longer than any burst lasts",
        r"_s (>=|<=) (LAG|AT_REST_AFTER|OWN_LIFT_LASTS)_S|> AGAINST_IN_HOLD_S|against_s >= ": "one instant",
        r"pulsed_s (!=|is not) self._before_s|now_s (!=|is not) burst": "no pulse is later than its call",
        r"wrong\[ -1\]": "each takes `from_deg` from the first",
        r"(==|is) AGAINST_BURSTS": "a small count, which rises by one; the verdict then stands",
        r"\* REST_FOLLOWS_S": "it is 1",
        r"strict=False": "both have two axes",
    },
    "control/output/state_machine": {
        r"self._changed_ns = -1 #": "like 0, it is below any time on the monotonic clock",
        r"self.state == OutputState|armed is not self._pulser_armed": "each is one object",
    },
    "control/output/disarming": {
        r"== Trouble|holds == True": "each is one object",
        r">= Trouble": "SIGNAL is the highest, and its row comes before LINK's",
        r"^pass # return None$": "it is the function's last line",
    },
    "store/patients/strength": {
        r"side >= NO_SIDE": "the other two words sort before it",
        r'how <= "(measured|outdated|moved)"': "the words that are left sort after it",
        r'key (>= "stimulator"|<= "dial_ma")': "the one other key that is no setting sorts between the two",
        r"channel is not self.channel": "a small number is one object",
        r"str\) is not isinstance|new\) is \(way": "each truth value is one object",
        r"_way\(key\) (<|is not) OTHER|way (>=|is) OTHER": "it is that very word, which sorts last",
        r"way (<=|is) HIGHER": "it is that very word, which sorts first",
        r"max\(new, old\) (<=|is) new": "the larger of the two is one of them, and never below either",
    },
    "control/commands/permissions": {
        r"origin ([=>]= Origin.WEB|[=<]= Origin.SCREEN)": "each is one object; WEB sorts last, SCREEN first",
        r"state == OutputState": "each is one object",
        r"side >= NO_SIDE": "the other two words sort before it",
        r"float\(new\) [<>]= float\(old\)": "only settings that differ are looked at",
        r'^if key >= "smoothing"': "no setting that sorts after it can be 0",
    },
    "control/output/checklist": {
        r"^pass # return None$": "it is the function's last line",
        r"state != OutputState": "each is one object",
        r"or \(None, -?1.0\)": "with no reading, its time is not looked at",
    },
    "control/output/comfort": {
        r"^self._changes_s = not math.inf": "the monotonic clock is never below 0",
        r"_was_thin = -?1, False": "each burst sets it before it is read",
        r"self._rises (!=|is not) RISES_PER_PRESS": "a small count, which rises by one and stops there",
    },
    "control/output/signal_watch": {
        r"^pass # self._reason = Reason.BLANKED": "it is set again before it is read",
        r"blocked != Reason|each >= Trouble.SIGNAL|<= Trouble.NONE": "each is one object, in this order",
        r"Trouble.LINK\), -?1\) # In frames": "the first frame is number 1, and nothing is live before it",
        r"blanking [=<]= Blanking.OFF|== Trouble.(NONE:|SIGNAL)": "each is one object, and OFF is the lowest",
        r"self._blocked_s = -?1, -math.inf$": "the next frame is number 1 at least, so it is past either",
        r"^self._redialled = True$": "it counts only after a frame, and the first frame sets it",
        r'> "absent"': "the other two words sort after it",
    },
    "control/visit/visit": {
        r'how <= "measured"': "the other words sort after it",
        r"side >= NO_SIDE": "the other two words sort before it",
        r"^self.(selection|placing|_calibrations) (= -?1 #|\+= 2$)": "only a change of it is looked at",
        r"^self._used_s = (\+|not )?math.inf": "nobody is named until it has been set again",
        r"0.0\), 7\)$": "doses are kept to the microsecond",
        r"^given_s = .*1.0|given_s (> 58 \*|> 59 [-%/]+|(>=|!=|is not) 59 \*) ": "it only saves time",
    },
    "control/output/delivery": {
        r"^self._rested_s = not math.inf": "the monotonic clock is never below 0",
        r"current_ma else -1$": "like 0, it is below any count of pulses",
        r"# When the train began": "it is set again before it is read",
    },
    "store/patients/dose": {r"get\(name, -1.0\)": "some day has this muscle, and no dose is below 0"},
    "clock": {r"max\(self.uptime_s, -1.0 if": "the uptime is never below 0"},
}


def replacements(source):
    """Cosmic Ray's mutants, less those in type annotations."""
    provider = OperatorProvider()
    operators = [provider[name]() for name in provider if not provider[name].arguments()]
    hints = [
        ((hint.lineno, hint.col_offset), (hint.end_lineno, hint.end_col_offset))
        for node in ast.walk(ast.parse(source))
        if (hint := getattr(node, "annotation", None) or getattr(node, "returns", None))
    ]
    tree = parso.parse(source)
    for node, operator in itertools.product(list(ast_nodes(tree)), operators):
        for index, (start, _) in enumerate(operator.mutation_positions(node)):
            if not any(first <= start < last for first, last in hints):
                parent, siblings = node.parent, node.parent.children
                changed = operator.mutate(copy.deepcopy(node, {id(parent): parent}), index) or parso.parse(
                    "\n"
                )
                parent.children = [changed if each is node else each for each in siblings]
                yield tree.get_code()
                parent.children = siblings


def deletions(source):
    """Cosmic Ray leaves statements in place, yet a forgotten call or reset is the likeliest mistake."""
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source)):
        is_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
        if is_call or isinstance(node, ast.Assign | ast.AugAssign | ast.Raise | ast.Return):
            gone = f"{' ' * node.col_offset}pass  # {lines[node.lineno - 1].lstrip()}"
            yield "".join([*lines[: node.lineno - 1], gone, *lines[node.end_lineno :]])


def passes(session, module, source, tests):
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        signal.alarm(TIMEOUT_S)
        mutant = sys.modules[module.__name__] = types.ModuleType(module.__name__)
        package, _, name = module.__name__.rpartition(".")
        setattr(sys.modules[package], name, mutant)
        exec(compile(source, module.__file__, "exec"), vars(mutant))
        items = session.perform_collect([str(tests)])
        for item, following in itertools.pairwise([*items, None]):
            item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        os._exit(0 if items else 1)
    finally:
        os._exit(1)


def changed_line(source, mutant):
    pairs = enumerate(zip(source.splitlines(), mutant.splitlines(), strict=False), 1)
    number, old, new = next((number, old, new) for number, (old, new) in pairs if old != new)
    return number, " ".join(new.split()) or f"pass # {old.strip()}"


def problems_of(session, name):
    tests = ROOT / "tests" / TESTS[name]
    file = ROOT / "tests" / TESTS[name].partition("::")[0]
    for node in ast.parse(file.read_text()).body:  # Once here, and not in every fork.
        if isinstance(node, ast.ImportFrom):
            importlib.import_module(node.module)
    module = importlib.import_module(f"footlift.{name.replace('/', '.')}")
    source = Path(module.__file__).read_text()
    gc.freeze()
    if not passes(session, module, source, tests):
        return [f"{tests} fails with no mutant"]
    mutants = [*replacements(source), *deletions(source)]
    survivors = sorted(changed_line(source, each) for each in mutants if passes(session, module, each, tests))
    same = SAME_BEHAVIOUR.get(name, {})
    unseen = [
        f"{name}.py:{at}: {line}" for at, line in survivors if not any(re.search(p, line) for p in same)
    ]
    needless = [pattern for pattern in same if not any(re.search(pattern, line) for _, line in survivors)]
    print(
        f"{name}: {len(mutants)} mutants; {len(survivors)} survived, of which {len(unseen)} change behaviour"
    )
    return unseen + [f"{name}: no survivor needs the excuse {pattern}" for pattern in needless]


class Mutating:
    """A plugin, so that pytest starts only once, and each fork goes on from just before the collection."""

    def pytest_collection(self, session):
        self.problems = [each for name in sys.argv[1:] or TESTS for each in problems_of(session, name)]
        return True

    def pytest_runtest_makereport(self, call):
        if call.excinfo:
            os._exit(1)  # Sooner than pytest, which would first explain it.


if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in TESTS]:
        sys.exit(f"There is no module {unknown[0]} here. Choose from: {', '.join(TESTS)}.")
    sys.stdout.reconfigure(line_buffering=True)
    os.environ.update(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", OPENBLAS_NUM_THREADS="1")
    options = "--noconftest --assert=plain -s -p no:cacheprovider -p no:terminal -p no:logging"
    pytest.main([*options.split(), str(ROOT)], [mutating := Mutating()])
    sys.exit("\n".join(mutating.problems) or 0)
