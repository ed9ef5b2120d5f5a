"""Rabotnov's q, the Omega law, and constants at large strain come back from tests that obey them."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import creeplife
from tests.cases.test_material_file import point
from tests.creeplife.fit.laboratory import Steel, curve_columns, rupture_columns, write
from tests.creeplife.fit.test_laboratory_files import close_to, values

STRESSES = np.array([120.0, 150.0, 190.0])


@pytest.fixture
def fit(tmp_path):
    return lambda columns, **options: creeplife.fit(write(tmp_path / "tests.csv", columns), **options)


def curves(tests, **more):
    """`tests` holds times and strains for each of STRESSES."""
    rows = [np.broadcast_arrays(stress, *test) for stress, test in zip(STRESSES, tests, strict=True)]
    return dict(zip(("stress [MPa]", "time [h]", "creep strain [-]"), np.hstack(rows), strict=True)) | more


@pytest.mark.parametrize("make", [rupture_columns, lambda *both: curve_columns(*both, 0.0)])
def test_rabotnovs_q(fit, make, tmp_path):
    steel = Steel(a=2e-19, p=5.5, q=7.0)
    found = fit(make(steel, np.random.default_rng(0), 0.0), law="rabotnov")
    for name in ("creep.a", "creep.m", "damage.b", "damage.k", "damage.q"):
        assert values(found)[name] == close_to(getattr(steel, name[-1]), 1e-4)
    file, time = found.save(tmp_path / "fit", report=False), 0.8 * steel.life(140)
    run = point(file, 140, 600 if found.units.get("temperature") else None, solve={"end_time": time})
    assert run.probes["point"]["cxx"] == pytest.approx(steel.strain(time, 140), rel=3e-3)


def test_omega_from_curves_and_from_rates(fit, tmp_path):
    rate, share = 2e-18 * STRESSES**6, np.linspace(0, 0.999, 41)
    tests = [(share / (30 * speed), -np.log1p(-share) / 30) for speed in rate]
    found = fit(curves(tests), law="omega")
    assert values(found) == close_to({"creep.a": 2e-18, "creep.m": 6, "creep.n": 1, "damage.omega": 30}, 1e-4)
    run = point(found.save(tmp_path / "fit"), 140)
    assert run.life == pytest.approx(0.999 / (30 * 2e-18 * 140**6), rel=3e-3)
    assert "alpha" not in " ".join(run.warnings)
    table = {"stress [MPa]": STRESSES, "life [h]": 0.999 / (30 * rate)}
    assert values(fit(table | {"min rate [1/h]": rate}, law="omega"))["damage.omega"] == pytest.approx(30)
    with pytest.raises(creeplife.InputError, match="omega needs ruptures with a creep curve"):
        fit(table, law="omega")


def test_a_long_gentle_third_stage_ends_in_rupture_unless_it_is_said_not_to(fit):
    share, lives = np.linspace(0, 1, 21), 1e3 * (STRESSES / 150) ** -5
    tests = [(share * life, 0.1 * share + 0.15 * share**2) for life in lives]
    assert fit(curves(tests)).material["fitted"]["time"] == pytest.approx(lives[0])
    assert "damage" not in fit(curves(tests, status="interrupted")).material


def test_a_strong_third_stage_after_primary_creep_still_gives_a_creep_law(fit):
    share, lives = np.linspace(0, 1, 101), 300 * (STRESSES / 150) ** -6.2
    strain = 0.007 * share**0.4 + 0.03 * share**3.5 + 0.23 * share**25
    found = fit(curves([(share * life, strain) for life in lives]))
    assert values(found)["creep.m"] == pytest.approx(6.2 * found.material["creep"]["n"], rel=1e-3)


def constant_load_test(stress, a=4e-18, m=6.0, b=1e-16, k=5.5, p=7.0):
    """Times and engineering strains, by a general integrator that steps in damage."""

    def slopes(damage, state):
        true = stress * np.exp(state[1])
        pace = (1 - damage) ** p / (b * true**k)
        return pace, pace * a * (true / (1 - damage)) ** m

    time, strain = solve_ivp(
        slopes, (0, 0.95), [0, 0], t_eval=np.linspace(0, 0.95, 200), rtol=1e-9, atol=1e-12
    ).y
    return time, np.expm1(strain)


def test_large_strain_takes_the_loss_of_section_out_of_a_rupture_table(fit):
    ends = np.array([np.array(constant_load_test(stress))[:, -1] for stress in STRESSES])
    columns = {"stress [MPa]": STRESSES, "life [h]": ends[:, 0], "rupture strain [-]": ends[:, 1]}
    columns["min rate [1/h]"] = 4e-18 * STRESSES**6
    large, small = fit(columns, strain="large"), fit(columns)
    assert (large.material["fitted"]["strain"], small.material["fitted"]["strain"]) == ("large", "small")
    assert [values(large)[name] for name in ("creep.m", "damage.k", "damage.p")] == close_to(
        [6, 5.5, 7], 0.02
    )
    for found, ratio in ((large, 1), (small, ends[1, 0] / Steel().life(150))):
        fitted = Steel(**{key: found.material["damage"][key] for key in "bkp"})
        assert fitted.life(150) / Steel().life(150) == pytest.approx(ratio, rel=0.02)


def test_constants_fitted_to_curves_at_large_strain_repeat_them(fit, tmp_path):
    tests = []
    for stress in STRESSES:
        time, strain = constant_load_test(stress)
        even = np.linspace(0, time[-1], 41)
        tests.append((even, np.interp(even, time, strain)))
    found = fit(curves(tests, status="ruptured"), strain="large", hold={"n": 1})
    creep, damage = found.material["creep"], found.material["damage"]
    time, strain = constant_load_test(150, creep["a"], creep["m"], *(damage[key] for key in "bkp"))
    assert time[-1] == pytest.approx(tests[1][0][-1], rel=0.01)
    assert np.interp(tests[1][0][4:-1], time, strain) == pytest.approx(tests[1][1][4:-1], rel=0.03)
    assert "Logarithmic strain" in found.save(tmp_path / "fit").with_name("report.html").read_text("utf-8")


def test_a_large_strain_run_repeats_the_test_and_does_not_count_the_loss_twice(fit, tmp_path):
    ends = np.array([np.array(constant_load_test(stress))[:, -1] for stress in STRESSES])
    columns = {"stress [MPa]": STRESSES, "life [h]": ends[:, 0], "min rate [1/h]": 4e-18 * STRESSES**6}
    lives = {}
    for strain in ("small", "large"):
        file = fit(columns, strain=strain).save(tmp_path / strain, report=False)
        run = point(file, 150, material={"young": 1e7}, solve={"strain": "large"})
        lives[strain] = run.life / ends[1, 0]
    assert lives["large"] == pytest.approx(1, abs=0.01) and lives["small"] < 0.9


def test_at_large_strain_omega_is_less_by_the_stress_exponent(fit):
    """Prager's own division of Omega."""
    rate = 2e-18 * STRESSES**6
    table = {"stress [MPa]": STRESSES, "life [h]": 1 / (30 * rate), "min rate [1/h]": rate}
    assert values(fit(table, law="omega", strain="large"))["damage.omega"] == pytest.approx(24, rel=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"law": "best"}, "does not go with --law best"), ({}, "the loss of section follows from a creep law")],
)
def test_what_large_strain_cannot_fit_is_refused(fit, options, message):
    with pytest.raises(creeplife.InputError, match=message):
        fit({"stress [MPa]": STRESSES, "T [C]": 600, "life [h]": [900, 300, 80]}, strain="large", **options)
