"""A message keeps its ID and values between processes, and is plain English for everyone else."""

import math
import pickle

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from footlift.errors import FootliftError, describe
from footlift.movements import MOVEMENTS
from footlift.protocol.events import MAX_EVENT_BYTES, Reply, Review
from footlift.screen.language import worded
from footlift.settings.patient import CURRENTS, Settings, flatten
from footlift.stimulation.limits import History, OutsideLimits
from footlift.stimulation.messages import MAX_MESSAGE_BYTES, Pulse, Report, Train
from footlift.store.patients.strength import Equipment, in_words, not_measured
from footlift.store.recordings.summaries import Summary
from footlift.texts import _, from_json, from_wire, in_english, joined, messages_in, to_json
from footlift.therapy.fit import will_stimulate
from tests.support.bench import Bench

KEEP = joined(_("Keep {ma:g} mA", ma=np.float64(12.5)), _("Back"), "Back", by=", ")
GERMAN = "12,5 mA speichern, Zurück, Back"


@pytest.mark.parametrize(
    "passed",
    [
        lambda message: from_json(to_json(message)),
        lambda message: describe(FootliftError(message)),
        lambda message: pickle.loads(pickle.dumps(message)),
    ],
)
def test_a_message_that_was_passed_on_can_be_translated(passed):
    assert (passed(KEEP), worded(passed(KEEP), "de")) == ("Keep 12.5 mA, Back, Back", GERMAN)


def test_a_number_that_json_lacks_is_passed_on():
    assert worded(from_json(to_json(_("Keep {ma:g} mA", ma=math.inf))), "de") == "inf mA speichern"


def test_files_and_the_api_get_plain_english():
    assert in_english({"error": KEEP}) == b'{"error":"Keep 12.5 mA, Back, Back"}'
    assert type(str(FootliftError(KEEP))) is str


@pytest.mark.parametrize("encode", [in_english, to_json])
def test_what_is_no_message_is_still_refused(encode):
    with pytest.raises(TypeError):
        encode(object())


@pytest.mark.parametrize("sent", ["1", "null", '["a"]', '["a", "b", {"c": 1}]'])
def test_a_malformed_message_is_a_decoding_error(sent):
    with pytest.raises(msgspec.DecodeError):
        from_json(sent)


def test_a_path_can_be_given_a_name():
    message = _("{path} holds no signal. Record it again.", path="/a.edf").renamed(
        "/a.edf", _("The recording")
    )
    assert message == "The recording holds no signal. Record it again."
    assert worded(message, "de").startswith("Die Aufnahme enthält kein Signal.")


def test_a_summary_keeps_its_sentences_and_an_older_one_shows_what_it_can():
    scores = {"warnings": {"inversion": (warning := will_stimulate("eversion"))}}
    fields = dict.fromkeys(Summary.__struct_fields__, 0) | {"texts": messages_in(scores)}
    new, old = Summary(**fields), Summary(**fields | {"texts": []})
    assert worded(new.message(str(warning)), "de") == "Stimuliert den Muskel für Eversion."
    assert worded(old.message(str(warning)), "de") == "It will stimulate the muscle for eversion."
    assert worded(old.message("It was stopped early."), "de") == "Vorzeitig gestoppt."


def test_the_longest_review_crosses_the_socket(tmp_path):
    now = Equipment(300, "simulated DS8R, by the dial", True).strength(flatten(Settings()), MOVEMENTS)
    now |= dict.fromkeys(CURRENTS, 99.5)
    unmeasured = dict.fromkeys(CURRENTS, _("felt at {hz:g} Hz", hz=12.5))
    doubts = {key: in_words(key, now, {}) + ", " + not_measured(why) for key, why in unmeasured.items()}
    review = Review(doubts, {key: in_words(key, now, now) for key in now}, False, "")
    with Bench(tmp_path) as bench:
        reply = Reply(1, KEEP, replace(bench.status, review=review, unmeasured=unmeasured))
    got = msgspec.json.decode(sent := to_json(reply), type=Reply, dec_hook=from_wire)
    assert len(sent) < MAX_EVENT_BYTES * 0.75
    assert (in_english(got), worded(got.error, "de")) == (in_english(reply), GERMAN)
    assert [worded(each, "de") for each in got.status.review.lines] == [
        worded(each, "de") for each in review.lines
    ]


def test_a_report_with_a_refusal_of_the_limits_fits_its_socket():
    with pytest.raises(OutsideLimits) as raised:
        History(last_pulse_s=1.2345678e200).check_start(0.0)
    long, whole = -1.2345678901234567e-100, 2**63
    pulse = Pulse(long, long, Train(whole, 8, long, long, long, whole, long))
    report = Report(
        2**22, whole, False, "TRIGGER_UNCONFIRMED", describe(raised.value), False, "f" * 16, whole, pulse
    )
    assert len(to_json(report)) < MAX_MESSAGE_BYTES
    assert worded(report.fault_detail, "de").startswith(
        "Sekunden seit der letzten Impulsfolge: -1,2345678e+200"
    )
