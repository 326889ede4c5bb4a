"""A stream on the stepped clock. All is real from the stream's description and chunks on, without liblsl."""

import select
from xml.sax.saxutils import escape

import numpy as np

from footlift.emg.frame import FRAME_S, UV_PER_COUNT
from footlift.lsl.converter import Converter
from footlift.lsl.description import describe_stream
from footlift.lsl.messages import Closed, Opened
from footlift.lsl.source import LslSource
from footlift.runtime import ipc
from footlift.settings.config import Lsl
from footlift.texts import term
from tests.support.bench import Bench

PAIRS = {"Tibialis": 2, "Calf": 10}  # The simulated patient's electrodes.


def xml_of(labels, unit="mV", rate_hz=2000, kind="", form="float32", count=None):
    units, kinds = ([each] * len(labels) if isinstance(each, str) else each for each in (unit, kind))
    channels = "".join(
        f"<channel><label>{escape(label)}</label><unit>{unit}</unit><type>{kind}</type></channel>"
        for label, unit, kind in zip(labels, units, kinds, strict=True)
    )
    return (
        f'<?xml version="1.0"?><info><channel_count>{count or len(labels)}</channel_count>'
        f"<channel_format>{form}</channel_format><nominal_srate>{rate_hz}</nominal_srate>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )


class StreamedBench(Bench):
    def __init__(self, root, electrodes=PAIRS, **options):
        self.source = None
        super().__init__(root, source=LslSource.abilities, **options)
        self.source = LslSource(self.folder, self.clock)
        self._bridge = ipc.Connection(ipc.connect(self.folder.socket("lsl")), bytes, 100)
        self.late_s, self.rail_mv = 0.0, np.inf
        self.open(electrodes)

    def __exit__(self, *_):
        self._bridge.close()
        self.source.close()
        super().__exit__()

    def open(self, electrodes, rate_hz=2000, **keys):
        description = describe_stream(xml_of(list(electrodes), rate_hz=rate_hz), Lsl("Amp", **keys))
        self._places, self._converter = [each - 1 for each in electrodes.values()], Converter(description)
        self._send(Opened(description.layout))

    def end(self):
        self._send(Closed(1, term("The stream Amp has ended.")))

    def frame(self, counts):
        self.chunk(counts[:, self._places] * UV_PER_COUNT, FRAME_S)

    def chunk(self, samples_uv, duration_s):
        now_s, samples_mv = self.clock.now_s(), (samples_uv / 1000 + 30).clip(max=self.rail_mv)
        for frame in self._converter.convert(samples_mv.astype("f4"), now_s - self.late_s, now_s, now_s):
            self._send(frame)
        self.wait(duration_s)

    def wait(self, duration_s):
        for part_s in np.diff([*np.arange(0, duration_s, 0.02), duration_s]).tolist():
            if self.source:
                self.watched.signal.note_source(self.source)
            super().wait(part_s)

    def frame_arrived(self, arrival):
        self.unit.frame_arrived(arrival)

    def probe_left(self):
        self.watched.signal.note_source(self.source)
        self.unit.probe_left()

    def _send(self, news):
        self._bridge.send(news)
        while ready := select.select(self.source.sockets(), [], [], 0)[0]:
            self.source.serve(ready, self)
