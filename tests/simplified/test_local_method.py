from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.spatial.transform import Rotation

from constitutive.errors import ModelError
from simplified.local import cycle
from simplified.local.cycle import LoadingRow, Settings, follow, subdivide, summarise
from simplified.local.dwell import dwell_path
from simplified.local.equivalent import disproportion, signed_stresses
from simplified.local.material import CyclicCurve, Hardening, PowerCreep, Properties, combined_hardening

MODULUS = 188e3
BILINEAR = Hardening(37e3, (667.0,))
INCONEL = PowerCreep(1969, 7.097, 0.4458)


def run(stresses, neuber="none", hardening=BILINEAR, dwell=0.0, parts=1, **settings):
    rows = subdivide([LoadingRow(stress, stress / MODULUS, dwell=dwell) for stress in stresses], parts)
    return follow(rows, lambda _: Properties(MODULUS, hardening, INCONEL), Settings(neuber, **settings))


def corners(loop):
    return np.array([(point.stress, point.strain) for point in loop.points[1:]])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("exact", [(814.97, 0.0083341), (-665.23, -0.0034908)]),
        ("published", [(802.94, 0.0079449), (-661.06, -0.0033557)]),
    ],
)
def test_neuber_values(rule, expected, sign):
    assert corners(run([sign * 1130, -sign * 684], rule)) == approx(sign * np.array(expected), rel=2e-5)
    assert corners(run([sign * 1130, -sign * 684], rule, parts=9))[8::9] == approx(
        sign * np.array(expected), rel=2e-5
    )


def test_cyclic_curve_meets_ramberg_osgood_neuber():
    curve = CyclicCurve(1416, 0.1)
    assert corners(run([1140], "exact", curve))[0] == approx((817.41, 0.0084570), rel=1e-5)
    published = run([1140], "published", curve, tip_tolerance=1e-6)
    assert published.passes > 1
    assert 1 - published.points[-1].strain / 0.0084570 == approx(0.061, abs=5e-4)
    stress, strain = corners(run([1140], "none", curve))[0]
    assert strain == approx(1140 / MODULUS)
    assert stress / MODULUS + (stress / 1416) ** 10 == approx(strain)


def test_bilinear_curve_encloses_the_same_area():
    line = CyclicCurve(1416, 0.1).bilinear(0.004)
    assert line.radii[0] * 0.004 + line.slope * 0.004**2 / 2 == approx(
        quad(lambda p: 1416 * p**0.1, 0, 0.004)[0]
    )


@pytest.mark.parametrize("stress", [0, 1e-30, 20])
def test_a_small_load_on_a_cyclic_curve_is_elastic(stress):
    assert run([stress], "exact", CyclicCurve(1416, 0.1)).points[-1].stress == approx(stress)


def test_passes_are_capped(monkeypatch):
    monkeypatch.setattr(cycle, "MAX_PASSES", 1)
    with pytest.raises(ModelError, match="did not settle"):
        run([1140], "published", CyclicCurve(1416, 0.1))


@pytest.mark.parametrize("hardening", [BILINEAR, Hardening(0.0, (667.0,))])
def test_exact_rule_remembers_closed_loops(hardening):
    def end(stresses):
        return corners(run(stresses, "exact", hardening))[-1]

    assert end([1500, -900, 1000, -600, -1300]) == approx(end([1500, -1300]))
    assert end([1500, -900, 1800]) == approx(end([1800]))
    assert end([1000, -1600]) == approx(end([-1600]))
    assert end([1500, -900] * 20) == approx(end([1500, -900]))
    stresses = [1500, -1200, 900, -700]
    ranges = np.diff(corners(run(stresses, "exact", hardening)), axis=0, prepend=0)
    assert ranges.prod(axis=1) == approx(np.diff(stresses, prepend=0) ** 2 / MODULUS)


@pytest.mark.parametrize(
    ("stresses", "rule", "hardening", "words"),
    [
        ([1130, 0, 1130], "published", BILINEAR, "not reloading"),
        ([1130, 900, 1200], "published", BILINEAR, "not reloading"),
        ([1400], "published", BILINEAR, "twice the yield stress"),
        ([1130], "published", Hardening(2e5, (667.0,)), "below the modulus"),
        ([1130], "published", Hardening(0.0, (667.0,)), "above 0"),
        ([400], "published", CyclicCurve(1416, 0.1), "below the modulus"),
        ([1130], "exact", Hardening(1e3, (667.0,), isotropic=1e3), "only for kinematic"),
    ],
)
def test_limits_of_the_neuber_rules(stresses, rule, hardening, words):
    with pytest.raises(ModelError, match=words):
        run(stresses, rule, hardening)


def test_combined_hardening_follows_its_curve_in_steps_of_any_size():
    curve = [(0, 300), (0.001, 300), (0.002, 420), (0.004, 480), (0.02, 560)]
    for point in run([3000], hardening=combined_hardening(curve), parts=40).points[5:]:
        assert point.stress == approx(np.interp(point.plastic, *np.transpose(curve)))
    coarse, fine = (run([600, -900, 3000], hardening=combined_hardening(curve), parts=n) for n in (1, 50))
    assert corners(coarse) == approx(corners(fine)[49::50])


@pytest.mark.parametrize(
    ("option", "ending", "stress", "creep"),
    [
        ("constant-strain", "interpolated", 601.1, 1.0515e-3),
        ("constant-stress", "interpolated", 815.2, 3.5512e-3),
        ("combined", "published", 751.9, 2.0298e-3),
        ("combined", "interpolated", 751.8, 2.0971e-3),
    ],
)
def test_dwell_end_values(option, ending, stress, creep):
    end = dwell_path(815.2, 4, 203600, INCONEL, option, ending=ending)[-1]
    assert end == (4, approx(stress, abs=0.05), approx(creep, abs=1e-7))  # the last digit quoted


def test_alpha_is_a_constant_of_the_model():
    assert dwell_path(815.2, 4, 203600, INCONEL, "combined", alpha=0.001)[-1][1] == approx(801, abs=0.5)
    with pytest.raises(ModelError, match="lower alpha"):
        dwell_path(815.2, 4, 203600, INCONEL, "combined", alpha=0.1)


@pytest.mark.parametrize("law", [INCONEL, PowerCreep(1e6, 1, 0.7)])
def test_relaxation_matches_integration(law):
    solved = solve_ivp(lambda s, y: -2e5 * (y / law.A) ** law.B, (0, 4**law.C), [800], rtol=1e-10)
    assert dwell_path(800, 4, 2e5, law, "constant-strain")[-1][1] == approx(solved.y[0, -1], rel=1e-7)


def test_a_longer_dwell_creeps_more():
    ends = [dwell_path(815.2, time, 203600, INCONEL, "combined")[-1] for time in np.geomspace(1e-5, 1e3, 400)]
    assert all(after[2] > before[2] and after[1] < before[1] for before, after in pairwise(ends))


@pytest.mark.parametrize("stress", [0.0, 1e-25, 10.0])
def test_a_dwell_at_a_low_stress_holds_it(stress):
    end = dwell_path(stress, 4, 203600, INCONEL, "combined")[-1]
    assert end == approx((4, stress, (stress / 1969) ** 7.097 * 4**0.4458), rel=1e-6, abs=0)


def test_dwells_keep_the_strains_in_balance_and_follow_the_sign():
    pulled, pushed = (run([s * 1130, -s * 900, s * 1130], "exact", dwell=2.0) for s in (1, -1))
    assert corners(pushed) == approx(-corners(pulled))
    for point in pulled.points:
        assert point.stress == approx(MODULUS * (point.strain - point.plastic - point.creep), abs=1e-8)
    assert pulled.points[-1].time == 6
    assert summarise(pushed.points)[0].dwell_creep < 0


def test_signed_stress_follows_the_dominant_principal_stress():
    principals = np.random.default_rng(1).normal(size=(200, 3))
    turns = Rotation.random(200, random_state=2).as_matrix()
    tensors = np.einsum("nij,nj,nkj->nik", turns, principals, turns)[
        :, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
    ]
    dominant = np.take_along_axis(principals, np.abs(principals).argmax(axis=1)[:, None], 1)[:, 0]
    size = np.sqrt(((principals - np.roll(principals, 1, axis=1)) ** 2).sum(axis=1) / 2)
    assert signed_stresses(tensors.tolist()) == approx(np.sign(dominant) * size)


def test_a_tie_keeps_the_previous_sign():
    shear, push, pull = (0, 0, 0, 1, 0, 0), (-2, 0, 0, 0, 0, 0), (2, 0, 0, 0, 0, 0)
    assert signed_stresses([shear, push, shear, pull, shear]) == approx([3**0.5, -2, -(3**0.5), 2, 3**0.5])
    torsion = [shear, (0, 0, 0, -1, 0, 0)]
    assert disproportion(torsion, signed_stresses(torsion)) == approx(2)
    assert disproportion([push, pull], [-2, 2]) == approx(0)
