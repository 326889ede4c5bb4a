"""The real screen, less its window, at a real unit on a stepped clock. A finger finds targets by name."""

from concurrent.futures import Executor, Future

from footlift.errors import FootliftError, describe
from footlift.protocol import messages
from footlift.protocol.client import Unreachable
from footlift.protocol.events import Reply
from footlift.screen.drawing.box import Box
from footlift.screen.drawing.scene import Text
from footlift.screen.inputs.control_link import Link
from footlift.screen.inputs.touches import NEW_VIEW_S
from footlift.screen.screen import Screen

TURN_S = 0.027
SMALL_PANEL = Box(0, 0, 800, 480)


class AtOnce(Executor):
    def submit(self, job, /, *given):
        future = Future()
        try:
            future.set_result(job(*given))
        except FootliftError as error:
            future.set_exception(error)
        return future


class Wire:
    """In place of the socket between the screen and a `Bench`."""

    def __init__(self, bench):
        self.bench = bench
        self.sent = []
        self.state = "up"  # Or "frozen", or "dead".
        self.retouch = lambda status: status
        self.events = []

    def dial(self):
        if self.state == "dead":
            raise Unreachable("dead")
        return self

    def tell(self, command):
        self.sent.append(command)
        try:
            self.bench.ask(command, messages.Origin.SCREEN)
        except FootliftError as error:
            return describe(error)
        return None

    def send(self, command):
        error = self.tell(command)
        self.events.append(Reply(len(self.sent), error, self.bench.status))
        return len(self.sent)

    def poll(self):
        if self.dial().state == "frozen":
            return []
        events, self.events = self.events, []
        return [*events, self.retouch(self.bench.status)]

    def close(self):
        self.events = []


class Desk:
    def __init__(self, bench, whole=SMALL_PANEL):
        self.bench, self.whole = bench, whole
        self.wire = Wire(bench)
        self.probe_on = True
        self.taps = 0
        self.screen = Screen(Link(self.wire.dial), bench.folder, AtOnce(), simulated=True)
        self.wait(0.3)

    @property
    def now_s(self):
        return self.bench.clock.now_s()

    @property
    def words(self):
        return "\n".join(shape.words for shape in self.scene.shapes if isinstance(shape, Text))

    @property
    def names(self):
        return [target.name for target in self.scene.targets]

    def sent(self, kind):
        return [command for command in self.wire.sent if isinstance(command, kind)]

    def draw(self):
        self.scene = self.screen.turn(self.whole, self.now_s)
        return self.scene

    def wait(self, duration_s, turn_s=TURN_S):
        until_s = self.now_s + duration_s
        while self.now_s < until_s:
            self.bench.attempt(turn_s) if self.probe_on else self.bench.wait(turn_s)
            self.draw()

    def wait_until(self, condition, within_s=400):
        until_s = self.now_s + within_s
        while not condition():
            assert self.now_s < until_s, self.words
            self.wait(0.08, turn_s=0.081)

    def finish_task(self):
        before = self.bench.status.last_recording
        self.wait_until(lambda: self.bench.exercise.task is None)
        self.await_recording(before)

    def await_model(self):
        self.bench.await_training()
        self.wait(0.7)

    def find_comfort(self, felt_ma):
        """One press raises the current only so far, so the finger is lifted now and then."""
        while (comfort := self.bench.status.comfort).felt_ma < felt_ma:
            reach_ma = min(comfort.level_ma + 10, felt_ma)
            self.press("Hold to stimulate")
            until_s = self.now_s + 15
            while self.bench.status.comfort.felt_ma < reach_ma:
                assert self.now_s < until_s
                self.wait(TURN_S)
            self.lift()
            self.wait(0.3)

    def await_recording(self, before):
        self.bench.next_recording(before)
        self.wait(0.3)

    def centre(self, name):
        assert name in self.names, (name, self.names, self.words)
        return self.scene.targets[self.names.index(name)].box.centre

    def press(self, name, finger=1):
        self.taps += 1
        self._at = self.centre(name)
        self.screen.touches.down(finger, *self._at, self.now_s)

    def lift(self, finger=1):
        self.screen.touches.up(finger, *self._at, self.now_s)

    def hold(self, name, duration_s):
        self.press(name)
        self.wait(duration_s)
        self.lift()
        self.wait(NEW_VIEW_S + 2 * TURN_S)

    def tap(self, *names):
        for name in names:
            self.hold(name, TURN_S)
