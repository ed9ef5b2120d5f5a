"""Amplitudes, and their division into segments."""

import pytest

from fem.stepping.timeline import Amplitude, Timeline


def test_a_lead_in_runs_once_and_the_rest_repeats():
    wave = Amplitude((0.0, 0.7, 0.7, 0.8, 1.0), (0.0, 9.0, 1.0, 2.0, 1.0), period=0.3, lead_in=0.7)
    timeline = Timeline([wave], end_time=1.6)
    segments = list(timeline.segments())[1:]
    assert [s.end for s in segments] == pytest.approx([0.7, 0.7, 0.8, 1.0, 1.1, 1.3, 1.4, 1.6])
    assert [s.factors[1][0] for s in segments] == pytest.approx([9, 1, 2, 1, 2, 1, 2, 1])
    assert (timeline.settled, timeline.cycle) == (0.7, 0.3)
    assert wave.value(300.75) == pytest.approx(1.5)


def test_a_lead_in_to_a_constant_does_not_repeat():
    assert not Amplitude((0.0, 1.0, 2.0), (0.0, 5.0, 5.0), period=1.0, lead_in=1.0).repeats
