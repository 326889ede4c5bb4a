"""Stand-ins for the collaborators of one class under test. They only note what they are told."""

from types import SimpleNamespace

from footlift.clock import Stamp


class FakeClock:
    def __init__(self, at_s=0.0):
        self.at_s = at_s
        self.boot, self.synchronised = "first", False

    def now_s(self):
        return self.at_s

    def stamp(self):
        return Stamp(self.boot, self.at_s, 1.9e9 + self.at_s, self.synchronised)


class FakeOutput:
    def __init__(self, by_dial=False):
        self.by_dial = by_dial
        self.report = None
        self.pulses = 0
        self._told = []
        self._trains = 0

    def lease_burst(self, train, from_s):
        self._told.append(("burst", train, from_s))

    def lease_comfort(self, train, from_s):
        self._told.append(("comfort", train, from_s))

    def end_train(self):
        self._told.append("end")

    def next_train_number(self):
        self._trains += 1
        return self._trains

    def told(self):
        """Since the last call."""
        told, self._told = self._told, []
        return told


def read_back(text):
    """Equal to `text` but another object, as a string from a file or a socket is."""
    return text.encode().decode()


def source(connected):
    return SimpleNamespace(connected=connected, problem=None, pids={})
