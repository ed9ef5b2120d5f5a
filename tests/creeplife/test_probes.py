import numpy as np
import pytest
from pytest import approx

import creeplife


def test_each_of_the_two_bars_has_its_own_history():
    history = creeplife.run("two-bar").history
    short, long, sound = history["short.sxx"], history["long.sxx"], history["failed_points"] == 0
    # The short bar is twice as stiff, and the two always carry the load between them.
    assert (short[0], long[0]) == approx((2 / 3 * 550, 1 / 3 * 550))
    early = history["time"] < 0.98 * history["time"][sound][-1]
    assert (short + long)[early] == approx(550, rel=1e-4)
    assert (short + long)[sound] == approx(550, rel=0.01)  # the residual that a brief step may leave
    assert history["short.exx"] == approx(history["crosshead.ux"] / 50)
    assert history["long.ux"] == approx(history["crosshead.ux"] / 2)
    assert long[sound][-1] > short[sound][-1]


@pytest.mark.parametrize(
    ("probe", "words"),
    [({"at": [-75], "bar": 1}, "exactly one of at, bar"), ({"bar": 7}, "no bar 7")],
)
def test_a_probe_off_its_bar_is_refused(probe, words):
    with pytest.raises(creeplife.InputError, match=words):
        creeplife.run(creeplife.load_case("two-bar", {"probe": {"name": "p", **probe}}))


def test_the_two_bars_may_be_moved_as_before_they_had_probes():
    changes = {"mesh.nodes": [[0], [-10], [-20]], "probe.at": [-1], "solve.end_time": 0}
    assert creeplife.run(creeplife.load_case("two-bar", changes)).probes["short"]["sxx"] == approx(550 / 3)


@pytest.mark.parametrize("name", ["two-bar", "round-beam"])
def test_every_frame_that_was_asked_for_is_kept(name):
    times = np.linspace(4, 400, 100).tolist()
    result = creeplife.run(creeplife.load_case(name, {"solve.times": times}))
    kept = [frame.time for frame in result.frames] or result.lines["section"].times
    assert set(times) <= set(kept)
    assert len(kept) <= len(times) + 36


@pytest.mark.parametrize("name", ["tension", "tension-axisymmetric"])
def test_effective_stress_is_the_force_over_the_sound_area(name):
    result = creeplife.run(creeplife.load_case(name, {"solve.end_time": 400}))
    sound = (1 - (400 / 451.45) ** 1.076) ** (1 / 9.5)
    (probe,) = result.probes.values()
    assert (probe["mises"], probe["effective_mises"]) == approx((290, 290 / sound), rel=2e-3)
    across, along = sorted((probe["effective_xx"], probe["effective_yy"]))
    assert along - across == approx(probe["effective_mises"]) and abs(across) < 1e-4 * along
    for frame in result.frames[-1:]:
        assert frame.fields["effective_mises"] == approx(290 / sound, rel=2e-3)


def test_closed_voids_carry_stress_again():
    amplitude = [[0, 1], [300, 1], [300, -1]]
    case = creeplife.load_case("tension", {"load.amplitude": amplitude, "solve.end_time": 301})
    probe = creeplife.run(case).probes["point"]
    assert probe["damage"] > 0.1
    assert probe["effective_xx"] == approx(-290)


def test_the_frames_of_a_run_that_jumps_show_the_part_under_load():
    on_and_off = {"load.amplitude": [[0, 0], [0.001, 1], [0.009, 1], [0.01, 0]], "load.period": 0.01}
    result = creeplife.run(creeplife.load_case("tension-axisymmetric", on_and_off))
    loaded = [frame.time / result.life for frame in result.frames if frame.fields["mises"].max() > 280]
    assert result.details["cycling"]["jumped"] > 1e4
    assert len(loaded) > len(result.frames) / 3 and any(0.1 < share < 0.9 for share in loaded)
    assert not any("extrapolation" in warning for warning in result.warnings)
