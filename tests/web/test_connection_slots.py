"""When a transfer gives way."""

from unittest.mock import Mock

import pytest

from footlift.web import connection_slots


@pytest.mark.parametrize(
    ("served", "later_s", "pauses"), [(False, 0.0, True), (False, 0.6, False), (True, 0.0, False)]
)
def test_a_transfer_pauses_only_for_a_new_connection_that_may_be_a_stop(monkeypatch, served, later_s, pauses):
    clock, held, newcomer = (
        Mock(return_value=100.0),
        connection_slots.ConnectionSlots(),
        connection_slots.Peer.__new__(connection_slots.Peer),
    )
    monkeypatch.setattr(connection_slots, "time", Mock(monotonic=clock))
    held.arrive(newcomer)
    if served:
        held.serve(newcomer)
    clock.return_value += later_s
    transfer = connection_slots.Peer.__new__(connection_slots.Peer)
    transfer.slots, held._changed.wait = held, Mock(wraps=held._changed.wait)
    transfer._moved(connection_slots.GIVE_WAY_EVERY_BYTES)
    assert not held._changed.wait.called
    transfer._moved(1)
    assert held._changed.wait.called == pauses
