"""One step of the built-in routine: its tangent, its objectivity, and its convergence for any step."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from constitutive import layout as at
from constitutive.built_in import built_in_material, general_material
from constitutive.clock import step_clock
from constitutive.laws import CREEP_LAWS, DAMAGE_LAWS
from constitutive.norton_kachanov import norton_kachanov
from constitutive.points import PLANE_STRESS, TRIAXIAL, UNIAXIAL, new_points, new_workspace, update_points

YOUNG, POISSON = 150e3, 0.3
SHEAR = YOUNG / (2 + 2 * POISSON)
NORTON = {"a": 3e-16, "m": 5.0, "n": 0.6}
CREEP = {name: {"law": name, **law.example} for name, law in CREEP_LAWS.items()}
CREEP |= {
    "strain hardening": NORTON | {"hardening": "strain"},
    "tertiary strain hardening": NORTON | {"hardening": "strain", "n": 1.3},
    "hardening sinh": CREEP["sinh"] | {"hardening": "strain"},
}
DAMAGE = {name: {"law": name, **law.example} for name, law in DAMAGE_LAWS.items()} | {
    "kachanov": {"b": 1e-14, "k": 5.0},
    "kachanov, q above m": {"b": 1e-14, "k": 5.0, "q": 7.5},
    "kachanov, q below m": {"b": 1e-14, "k": 5.0, "q": 2.0},
    "kachanov, p above k": {"b": 2e-15, "k": 5.0, "p": 8.0, "alpha": 0.4},
    "kachanov, p below k": {"b": 1e-14, "k": 5.0, "p": 1.0, "alpha": 0.0},
    "hayhurst": {"b": 1e-14, "k": 5.0, "alpha": 0.3, "beta": 0.25},
    "without closure": {"b": 1e-14, "k": 5.0, "alpha": 0.5, "closure": False},
    "plain ductility": {"law": "ductility", "ductility": 0.02, "triaxiality": "none"},
}
PLASTIC = {
    "perfect": {"yield_stress": 120.0},
    "isotropic": {"yield_stress": 120.0, "isotropic": 2e4},
    "kinematic": {"yield_stress": 120.0, "kinematic": 2e4},
    "combined": {"curve": [[0, 110], [3e-4, 130], [2e-3, 160], [0.1, 900]], "kinematic": 5e3},
    "falling": {"curve": [[0, 120], [2e-4, 130], [0.01, 90]]},
}
MATERIALS = {
    **{name: {"creep": law} for name, law in CREEP.items()},
    **{name: {"creep": NORTON, "damage": law} for name, law in DAMAGE.items()},
    **{name: {"plastic": law} for name, law in PLASTIC.items()},
    **{f"{name} with creep": {"plastic": law, "creep": NORTON} for name, law in PLASTIC.items()},
    **{
        f"everything, {name}": {"creep": NORTON, "plastic": PLASTIC["combined"], "damage": DAMAGE[name]}
        for name in ("kachanov, p above k", "liu-murakami", "ductility", "robinson", "tensor", "omega")
    },
    **{
        f"strain hardening, {name}": {"creep": CREEP["strain hardening"], "damage": DAMAGE[name]}
        for name in ("kachanov, p above k", "kachanov, q above m", "liu-murakami", "tensor", "omega")
    },
    "tertiary damage clock": {"creep": CREEP["tertiary strain hardening"], "damage": DAMAGE["kachanov"]},
    "sinh with damage": {"creep": CREEP["hardening sinh"], "damage": DAMAGE["hayhurst"]},
    "damage alone": {"damage": DAMAGE["kachanov"]},
}
GIVEN = {TRIAXIAL: [0, 1, 2, 3, 4, 5], PLANE_STRESS: [0, 1, 3], UNIAXIAL: [0]}
# Trial stresses. The two in the band have a small positive principal stress beside a large negative one.
TRIALS = {
    "tension": [260, 90, 40, 60, -35, 25],
    "axisymmetric": [90, 240, 130, 60, 0, 0],
    "hoop is largest": [60, 90, 260, 30, 0, 0],
    "band": [-230, 65, -60, 30, 15, -20],
    "plane band": [-230, 65, 0, 30, 0, 0],
    "compression": [-280, -110, -70, 30, 15, -20],
}


def material_of(tables):
    return built_in_material({"young": YOUNG, "poisson": POISSON, **tables}, kelvin=(1.0, 0.0))


def step(material, strain, old, stress_state=TRIAXIAL, start=2.0, duration=5.0, lags=False):
    points, work = new_points(1, len(material.roles)), new_workspace(material, stress_state)
    points.strain[0], points.old[0], points.temperature[0] = strain, old, 1000.0
    work.clock[:] = step_clock(start, duration, material.exponents)
    work.clock[at.LAG] = lags
    assert math.isfinite(update_points(material, work, points, 0, 1))
    return points.stress[0], points.tangent[0], points.new[0]


def used_state(material, stress_state=TRIAXIAL, damage=0.3):
    """A state with some creep, plastic strain and damage, of a kind that the stress state can reach."""
    creep = {
        TRIAXIAL: [4, -1, -3, 2, 0, 0],
        PLANE_STRESS: [4, -1, -3, 2, 0, 0],
        UNIAXIAL: [4, -2, -2, 0, 0, 0],
    }
    old = np.zeros(len(material.roles))
    old[:6], old[at.CREEP_EQUIVALENT] = 1e-4 * np.array(creep[stress_state]), 5e-4
    old[at.DAMAGE] = damage if material.can_fail else 0.0
    if "plastic" in material.outputs:
        old[at.PLASTIC : at.PLASTIC + 6], old[at.PLASTIC_EQUIVALENT] = -0.5 * old[:6], 2e-4
    if "damage_tensor" in material.outputs:
        shear = 0.0 if stress_state == UNIAXIAL else 0.2
        old[material.outputs["damage_tensor"]] = damage * np.array([0.9, 0.4, 0.4, shear, 0, 0])
    return old


def strain_for(trial, old):
    trial = np.array(trial, float)
    elastic = np.concatenate(
        [(1 + POISSON) * trial[:3] - POISSON * trial[:3].sum(), trial[3:] * YOUNG / SHEAR]
    )
    return elastic / YOUNG + old[:6] + (old[at.PLASTIC : at.PLASTIC + 6] if len(old) > at.PLASTIC else 0.0)


def tangent_error(material, strain, old, stress_state, **clock):
    carried, nudge = GIVEN[stress_state], 2e-8
    tangent = step(material, strain, old, stress_state, **clock)[1][np.ix_(carried, carried)]
    columns = [
        step(material, strain + move, old, stress_state, **clock)[0]
        - step(material, strain - move, old, stress_state, **clock)[0]
        for move in nudge * np.eye(6)[carried]
    ]
    return np.abs(tangent - np.array(columns).T[carried] / (2 * nudge)).max() / YOUNG


def trials_in(stress_state):
    for trial in TRIALS.values():
        yield np.where(np.isin(range(6), GIVEN[stress_state]), trial, 0.0)


@pytest.mark.parametrize("stress_state", GIVEN, ids=["3D", "plane stress", "uniaxial"])
@pytest.mark.parametrize("name", MATERIALS)
def test_tangent_matches_differences(name, stress_state):
    material = material_of(MATERIALS[name])
    old = used_state(material, stress_state)
    changes = []
    for trial in trials_in(stress_state):
        strain = strain_for(trial, old)
        assert tangent_error(material, strain, old, stress_state) < 2e-6, trial
        changes.append(np.abs(step(material, strain, old, stress_state)[2] - old))
    # The steps must have set every part of the law to work.
    most = np.max(changes, axis=0)
    for part, place, least in [
        ("creep", at.CREEP_EQUIVALENT, 2e-6),
        ("damage", at.DAMAGE, 1e-4),
        ("plastic", at.PLASTIC_EQUIVALENT, 1e-4),
    ]:
        assert part not in MATERIALS[name] or most[place] > least


@pytest.mark.parametrize("lags", [False, True])
@pytest.mark.parametrize(("trial", "stress_state"), [("band", TRIAXIAL), ("plane band", PLANE_STRESS)])
@pytest.mark.parametrize(
    "name",
    [
        "kachanov",
        "kachanov, p above k",
        "kachanov, q above m",
        "hayhurst",
        "liu-murakami",
        "robinson",
        "tensor",
    ],
)
def test_tangent_inside_the_closure_band(name, trial, stress_state, lags):
    material = material_of(MATERIALS[name])
    old = used_state(material, stress_state, damage=0.7)
    old[at.CLOSURE] = 0.4
    strain = strain_for(TRIALS[trial], old)
    new = step(material, strain, old, stress_state, lags=lags)[2]
    assert 0.05 < new[at.CLOSURE] < 0.95
    assert new[at.CLOSURE] != 0.4  # a lagging closure is still brought up to date
    assert new[at.DAMAGE] > old[at.DAMAGE]
    assert tangent_error(material, strain, old, stress_state, lags=lags) < 2e-6


def test_growing_damage_makes_the_tangent_unsymmetric():
    material = material_of(MATERIALS["kachanov"])
    old = used_state(material)
    tangent = step(material, strain_for(TRIALS["tension"], old), old)[1]
    assert np.abs(tangent - tangent.T).max() > 1e-3 * YOUNG  # so a transposed tangent fails the test above


def turned(values, rotation, shear=1.0):
    """`shear` is 2 for engineering strain."""
    weights = np.array([1, 1, 1, shear, shear, shear])
    matrix = rotation @ (values / weights)[np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])] @ rotation.T
    return matrix[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]] * weights


def turned_state(state, rotation):
    state = state.copy()
    for first in (at.CREEP, at.PLASTIC)[: 1 + (len(state) > at.PLASTIC)]:
        state[first : first + 6] = turned(state[first : first + 6], rotation, 2.0)
    if len(state) > at.STATE_SIZE:  # tensor damage, and its direction, which has no sense of its own
        state[-9:-3], state[-3:] = turned(state[-9:-3], rotation), rotation @ state[-3:]
        state[-3:] *= np.sign(state[-3:] @ [1, 0.61, 0.23])
    return state


@pytest.mark.parametrize("name", MATERIALS)
def test_a_rotated_problem_gives_the_rotated_answer(name):
    material = material_of(MATERIALS[name])
    # Repeated principal stresses take their own branches, so they are here too.
    special = [[250, 0, 0, 0, 0, 0], [-250, 0, 0, 0, 0, 0], [200, 200, 0, 0, 0, 0], [0, 0, 0, 130, 0, 0]]
    rotations = Rotation.random(len(TRIALS) + len(special), random_state=1).as_matrix()
    for trial, rotation in zip([*TRIALS.values(), *special], rotations, strict=True):
        old = used_state(material, UNIAXIAL)
        strain = strain_for(trial, old)
        stress, _, new = step(material, strain, old)
        other, _, other_new = step(material, turned(strain, rotation, 2.0), turned_state(old, rotation))
        np.testing.assert_allclose(other, turned(stress, rotation), atol=1e-5)
        np.testing.assert_allclose(other_new, turned_state(new, rotation), rtol=1e-6, atol=1e-11)


@pytest.mark.parametrize("duration", [1e-20, 1e-6, 1.0, 1e6, 1e30])
@pytest.mark.parametrize("m", [1.0, 3.0, 20.0, 100.0])
def test_any_step_and_exponent_reach_the_root(m, duration):
    a, trial = 1e-4 * 100.0**-m, 400.0
    material = material_of({"creep": {"a": a, "m": m}})
    old = np.zeros(len(material.roles))
    for stress_state, modulus, component, mises in [
        (TRIAXIAL, 3 * SHEAR, 3, 3**0.5),
        (UNIAXIAL, YOUNG, 0, 1.0),
    ]:
        root = brentq(
            lambda x, modulus=modulus: (
                np.logaddexp(x, math.log(modulus * a * duration) + m * x) - math.log(trial)
            ),
            -200,
            7,
            xtol=1e-14,
        )
        strain = strain_for(np.eye(6)[component] * trial / mises, old)
        stress = step(material, strain, old, stress_state, start=0.0, duration=duration)[0]
        assert stress[component] * mises == pytest.approx(math.exp(root), rel=1e-8, abs=1e-10 * trial)


@pytest.mark.parametrize(("m", "n"), [(8.4, 1 / 3), (20.0, 0.2), (5.0, 2.0)])
def test_strain_hardening_returns_to_its_own_law(m, n):
    a, start, duration = 0.05 * 150.0**-m / 1e5**n, 1e5, 100.0
    material = material_of({"creep": {"a": a, "m": m, "n": n, "hardening": "strain"}})
    old = np.zeros(len(material.roles))
    old[at.CREEP_EQUIVALENT] = 0.05
    for trial in np.geomspace(150, 3e4, 40):
        strain = strain_for(np.eye(6)[3] * trial / 3**0.5, old)
        mises = 3**0.5 * step(material, strain, old, TRIAXIAL, start=start, duration=duration)[0][3]
        gain, end = (trial - mises) / (3 * SHEAR), start + duration
        rate = (a * mises**m) ** (1 / n) * ((0.05 + gain) / end**n) ** (1 - 1 / n)
        assert gain == pytest.approx(rate * (end**n - start**n), rel=1e-4)


@pytest.mark.parametrize("name", MATERIALS)
def test_wild_steps_give_a_finite_admissible_state(name):
    material, random = material_of(MATERIALS[name]), np.random.default_rng(2)
    for _ in range(60):
        stress_state = random.choice(list(GIVEN))
        old = used_state(material, stress_state, damage=random.choice([0.0, 0.5, 0.94]))
        trial = np.zeros(6)
        trial[GIVEN[stress_state]] = random.normal(size=len(GIVEN[stress_state])) * 10 ** random.uniform(
            -3, 5
        )
        clock = {"start": random.choice([0.0, 10.0]), "duration": 10 ** random.uniform(-10, 12)}
        try:
            stress, tangent, new = step(material, strain_for(trial, old), old, int(stress_state), **clock)
        except AssertionError:
            # Where damage slows creep, the lateral stress can jump past zero. The step is then refused.
            assert (name, old[at.DAMAGE]) == ("kachanov, q below m", 0.94) and stress_state != TRIAXIAL
            continue
        assert np.isfinite(tangent).all()
        assert np.isfinite(new).all()
        assert old[at.DAMAGE] <= new[at.DAMAGE] <= 1.25
        assert new[at.CREEP_EQUIVALENT] >= old[at.CREEP_EQUIVALENT]
        assert abs(new[:3].sum()) < 1e-12 * (1 + np.abs(new[:6]).max())
        assert np.abs(stress).max() <= 3 * np.abs(trial).max() + 20


@pytest.mark.parametrize("stress_state", GIVEN)
@pytest.mark.parametrize("name", MATERIALS)
def test_rest_is_a_solution(name, stress_state):
    material = material_of(MATERIALS[name])
    stress, tangent, new = step(material, np.zeros(6), np.zeros(len(material.roles)), stress_state, start=0.0)
    assert not stress.any()
    assert np.isfinite(tangent).all()
    assert tangent[0, 0] > 0
    assert new[at.DAMAGE] < 1e-30


@pytest.mark.parametrize("hardening", ["time", "strain"])
def test_the_first_step_of_primary_creep_is_whole(hardening):
    """A rate taken at the step's end would give n times this strain."""
    material = material_of({"creep": {"a": 1e-15, "m": 5.0, "n": 0.5, "hardening": hardening}})
    creep = 1e-15 * 200.0**5 * 9.0**0.5
    strain, old = np.eye(6)[0] * (200.0 / YOUNG + creep), np.zeros(len(material.roles))
    stress, _, new = step(material, strain, old, UNIAXIAL, start=0.0, duration=9.0)
    assert stress[0] == pytest.approx(200.0, rel=1e-9)
    assert new[:3] == pytest.approx([creep, -creep / 2, -creep / 2], rel=1e-8)


def test_a_step_leaves_the_old_state_alone_so_that_it_can_be_rejected():
    material = material_of(MATERIALS["everything, kachanov, p above k"])
    old = used_state(material)
    points, work = new_points(1, len(old)), new_workspace(material, TRIAXIAL)
    points.old[0], points.temperature[0] = old, 1000.0
    work.clock[at.INCREMENT : at.LOG_INCREMENT] = 1.0
    results = []
    for scale in (1.0, 50.0, 1.0):
        points.strain[0] = strain_for(scale * np.array(TRIALS["tension"]), old)
        update_points(material, work, points, 0, 1)
        results.append(np.concatenate([points.stress[0], points.new[0]]))
    assert (points.old[0] == old).all()
    assert (results[0] == results[2]).all()
    assert (results[0] != results[1]).any()


THESIS = [
    "norton",
    "kachanov",
    "kachanov, p above k",
    "kachanov, p below k",
    "without closure",
    "damage alone",
]


@pytest.mark.parametrize("name", MATERIALS)
def test_the_thesis_routine_serves_what_needs_no_more(name):
    assert (material_of(MATERIALS[name]).routine is norton_kachanov) == (name in THESIS)


@pytest.mark.parametrize("name", THESIS)
def test_the_thesis_routine_equals_the_general_one(name):
    keys = {"young": [[900, YOUNG], [1100, 0.8 * YOUNG]], "poisson": POISSON, **MATERIALS[name]}
    if "creep" in keys:
        keys["creep"] = keys["creep"] | {"a": [[900, 1e-16], [1100, 1e-15]], "m": [[950, 5.0], [1200, 4.5]]}
    thesis, general, random = built_in_material(keys), general_material(keys), np.random.default_rng(5)
    for _ in range(200):
        stress_state = int(random.choice(list(GIVEN)))
        old, trial = used_state(thesis, stress_state, damage=random.uniform(0, 0.6)), np.zeros(6)
        old[at.CLOSURE] = random.uniform()
        trial[GIVEN[stress_state]] = 120 * random.normal(size=len(GIVEN[stress_state]))
        clock = {"duration": 10 ** random.uniform(-3, 0), "lags": random.choice([False, True])}
        ours, theirs = (
            step(law, strain_for(trial, old), old, stress_state, **clock) for law in (thesis, general)
        )
        for got, wanted, scale in zip(ours, theirs, (100, YOUNG, 1e-3), strict=True):
            assert got == pytest.approx(wanted, rel=1e-6, abs=1e-7 * scale)
