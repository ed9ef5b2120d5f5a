import csv
import json
import math
from importlib.resources import files

import numpy as np
import pytest
import tomli_w
from pytest import approx
from scipy.integrate import solve_ivp

from cases.errors import InputError
from cases.load import load_case
from creeplife.solving.local import local_at_probe
from creeplife.solving.local_probe import elastic_copy, loading_of
from creeplife.solving.result import Result
from creeplife.solving.solve import solve

DATA = files("cases") / "data"
STEEL = {"modulus": 188e3, "yield_stress": 667, "slope": 37e3}
CREEP = {"A": 1969, "B": 7.097, "C": 0.4458}
TRAPEZIUM = [[0, 0], [1, 1], [11, 1], [12, -1], [13, 0]]


def published(name):
    rows = list(csv.reader((DATA / name).read_text().splitlines()))[1:]
    return np.array([[float(cell or "nan") for cell in row] for row in rows]).T


def run(tables=None, **keys):
    return solve(load_case({"kind": "local", **(tables or {}), "local": {"loading": "strain", **keys}}))


def bar(**tables):
    """A uniformly stressed plate, cycled with a dwell."""
    return {
        "mesh": {"model": "plane-stress", "shape": "box", "size": [1, 1], "divisions": [1, 1]},
        "material": {
            "young": 2e5,
            "poisson": 0.3,
            "plastic": {"yield_stress": 500, "kinematic": 2e4},
            "creep": {"a": 1e-19, "m": 5},
        },
        "fix": [{"on": "x0", "ux": 0}, {"on": "y0", "uy": 0}],
        "load": [{"on": "x1", "pressure": -700, "amplitude": TRAPEZIUM, "period": 13}],
        "probe": [{"name": "root", "at": [0.5, 0.5]}],
        **tables,
    }


def at_probe(case, times, **stresses):
    """The local method on a made-up elastic run."""
    names = ("sxx", "syy", "szz", "sxy", "sxz", "syz")
    history = {f"root.{name}": np.array(stresses.get(name, [0] * len(times)), float) for name in names}
    elastic = Result(elastic_copy(case), "completed", "", times[-1], {"time": np.array(times), **history}, {})
    return local_at_probe(case, elastic, solve)


def two_cycles_by_hand():
    rows = [[0, 0], [700, 10], [-700, 0], [0, 0]]
    keys = {"columns": ["stress", "dwell"], "rows": rows, "cycles": 2, "loading": "mechanical"}
    return [approx(cycle) for cycle in run({"material": bar()["material"]}, **keys).details["cycles"]]


@pytest.mark.parametrize("from_file", [False, True])
def test_tp2208_appendix_b(from_file):
    case = load_case("tp2208")
    if from_file:
        curve, table = case.data["local"]["curve"], str(DATA / "tp2208_appendix_a.csv")
        result = run({"units": case.data["units"]}, file=table, curve=curve)
        assert result.warnings == ()
    else:
        result = solve(case)
    number, temperature, stress, strain, plastic = published("tp2208_appendix_b.csv")
    ours = {name: values[-183:] for name, values in result.history.items()}
    kept = ~np.isin(number, [2, 74, 116, 165])  # these yield in the report without a change of plastic strain
    assert np.abs(ours["stress"] - stress)[kept].max() < 100
    assert np.abs(ours["plastic"] - plastic)[kept].max() < 1e-4
    assert ours["strain"] == approx(strain, abs=1e-6)
    assert ours["temperature"] == approx(temperature)
    last = result.details["cycles"][-1]
    assert last["strain_range"] == approx(0.027)
    assert last["mean_stress"] == approx((55336 - 55307) / 2, abs=100)


def test_tm87213_table_1():
    history = solve(load_case("tm87213")).history
    time, stress, creep = (history[name][2:] for name in ("time", "stress", "creep"))
    table = published("tm87213_table_1.csv")
    assert time == approx(table[3], rel=0.01)
    assert stress == approx(table[9], abs=1.5)
    assert creep == approx(table[7] * 1e-4, rel=0.01)
    assert stress[:13] == approx(table[10, :13], rel=0.01)  # MARC
    assert creep[:13] == approx(table[8, :13] * 1e-4, rel=0.06)


@pytest.mark.parametrize(
    ("name", "stress", "strain"), [("neuber", -665.23, -0.0034908), ("neuber-cyclic", 817.41, 0.0084570)]
)
def test_neuber_cases(name, stress, strain):
    result = solve(load_case(name))
    final = json.loads(json.dumps(result.summary(), allow_nan=False))["probes"]["local"]
    assert (final["stress"], final["strain"]) == approx((stress, strain), rel=2e-5)


def test_cycles_are_summed_up():
    table = run(rows=[[1130], [-684]], cycles=3, loading="mechanical", **STEEL).tables["cycles"]
    assert table["cycle"].tolist() == [1, 2, 3]
    assert table["strain_range"] == approx(0.0083341 + 0.0034908, rel=2e-5)
    assert table["mean_stress"] == approx((814.97 - 665.23) / 2, abs=0.01)


def test_each_row_may_have_its_own_dwell_option():
    rows = [[815.2, 4, 2], [815.2, 4, 1]]
    result = run(columns=["stress", "dwell", "option"], rows=rows, modulus=203600, creep=CREEP)
    assert result.probes["local"]["stress"] == approx(601.1, abs=0.05)
    assert result.probes["local"]["strain"] == approx(815.2 / 203600 + 3.5512e-3, abs=1e-7)
    assert result.details["cycles"][0]["dwell_creep"] == approx(3.5512e-3 + 1.0515e-3, abs=1e-7)


def test_holds_in_a_time_column_are_one_dwell():
    rows = [[0, 0], [1, 815.2], [2, 815.2], [5, 815.2]]
    result = run(columns=["time", "stress"], rows=rows, modulus=203600, creep=CREEP)
    assert (result.time, result.probes["local"]["stress"]) == approx((5, 601.1), abs=0.05)


def test_heating_alone_causes_yield():
    keys = {"modulus": [[20, 2e5], [820, 1.2e5]], "yield_stress": [[20, 600], [820, 200]], "slope": 1e4}
    result = run(columns=["strain", "temperature"], rows=[[0.0025, 20], [0.0025, 620], [0.0025, 20]], **keys)
    plastic = (1.4e5 * 0.0025 - 300) / (1.4e5 + 1e4)
    assert result.history["plastic"] == approx([0, 0, plastic, plastic])
    assert result.history["stress"][1:] == approx([500, 300 + 1e4 * plastic, 2e5 * (0.0025 - plastic)])
    assert result.warnings == ()
    assert "leaves the table of modulus, yield" in run(rows=[[1]], temperature=900, **keys).warnings[0]


def test_curves_are_interpolated_between_temperatures():
    curve = [[0, 0, 400], [0, 0.002, 500], [0, 0.1, 600], [100, 0, 200], [100, 0.004, 300], [100, 0.1, 350]]
    final = run(rows=[[1000]], temperature=25, modulus=2e5, curve=curve).probes["local"]
    cold, hot = (np.interp(final["plastic"], *np.transpose(part)[1:]) for part in (curve[:3], curve[3:]))
    assert final["plastic"] > 0.002
    assert final["stress"] == approx(0.75 * cold + 0.25 * hot)


def test_measured_uniaxial_strain_gives_the_uniaxial_stress():
    result = run(columns=["uniaxial_strain"], rows=[[0.001]], young=2e5, poisson=0.25)
    assert result.probes["local"]["stress"] == approx(200)
    assert result.probes["local"]["strain"] == approx(0.001 * 2.5 / 3)


@pytest.mark.parametrize("loading", ["strain", "thermal"])
def test_a_gauge_reading_past_yield_lies_on_the_uniaxial_curve(loading):
    keys = {"young": 2e5, "poisson": 0.3, "yield_stress": 300, "slope": 1e4, "loading": loading}
    final = run(columns=["uniaxial_strain"], rows=[[0.012]], **keys).probes["local"]
    plastic = (0.012 * 2e5 - 300) / (2e5 + 1e4)
    assert (final["stress"], final["plastic"]) == approx((300 + 1e4 * plastic, plastic))
    assert final["strain"] == approx(final["stress"] / 2e5 * 2.6 / 3 + plastic)


def test_a_held_gauge_relaxes_on_youngs_modulus():
    keys = {"young": 2e5, "poisson": 0.3, "creep": {"A": 1e6, "B": 1}}
    final = run(columns=["uniaxial_strain", "dwell"], rows=[[0.001, 5]], **keys).probes["local"]
    assert final["stress"] == approx(200 * math.exp(-2e5 / 1e6 * 5))


HARDENING = {"A": 1800.0, "B": 6.0, "C": 0.4, "hardening": "strain"}


def dwells(rows, option, creep=HARDENING):
    keys = {"modulus": 180e3, "creep": creep, "dwell": option}
    return run(columns=["stress", "dwell"], rows=rows, **keys).probes["local"]


def test_strain_hardening_goes_on_from_dwell_to_dwell_until_the_creep_reverses():
    def crept(*holds):
        return sum((stress / 1800) ** (6 / 0.4) * time for stress, time in holds) ** 0.4

    onward = dwells([[500, 4], [0, 2], [600, 3]], "constant-stress")
    assert onward["creep"] == approx(crept((500, 4), (600, 3)))
    reversed_ = dwells([[500, 4], [-400, 9], [500, 4]], "constant-stress")
    assert reversed_["creep"] == approx(2 * crept((500, 4)) - crept((400, 9)))


@pytest.mark.parametrize("exponent", [0.4, 1.0, 1.5])
def test_strain_hardening_relaxes_as_its_differential_equation(exponent):
    def rate(_, u):
        return ((600 - 180e3 * u**exponent) / 1800) ** (6 / exponent)

    exact = solve_ivp(rate, (0, 7), [0.0], "LSODA", rtol=1e-10, atol=1e-18).y[0, -1] ** exponent
    creep = HARDENING | {"C": exponent}
    assert dwells([[600, 7]], "constant-strain", creep)["creep"] == approx(exact, rel=1e-6)
    assert dwells([[600, 3], [600, 4]], "constant-strain", creep)["creep"] == approx(exact, rel=1e-6)


def test_the_combined_dwell_refuses_strain_hardening_by_name():
    with pytest.raises(InputError, match=r"combined dwell.*hardening = \"strain\""):
        dwells([[500, 4]], "combined")


@pytest.mark.parametrize(("share", "pure"), [(0.0, "mechanical"), (1.0, "thermal")])
def test_mixed_loading_has_the_two_pure_rules_as_its_limits(share, pure):
    stresses = np.random.default_rng(3).uniform(-1500, 1500, 30)
    rows = np.column_stack([stresses, share * stresses])
    mixed = run(columns=["stress", "thermal_stress"], rows=rows, loading="mixed", **STEEL)
    assert mixed.history["strain"] == approx(run(rows=rows[:, :1], loading=pure, **STEEL).history["strain"])


def test_mixed_loading_magnifies_the_mechanical_strain_alone():
    keys = {"modulus": 2e5, "yield_stress": 400, "loading": "mixed"}
    final = run(columns=["stress", "thermal_stress"], rows=[[800, 300]], **keys).probes["local"]
    assert final["strain"] == approx((300 + 500 * 800 / 400) / 2e5)


def test_material_table_gives_modulus_hardening_and_creep():
    material = {
        "young": 2e5,
        "poisson": 0.25,
        "plastic": {"yield_stress": 300, "isotropic": 6e3, "kinematic": 4e3},
        "creep": {
            **{"a": [[500, 1e-20], [700, 1e-16]], "m": 5, "n": 0.5},
            **{"activation_energy": 2e5, "reference_temperature": 650},
        },
    }
    tables = {"material": material, "units": {"temperature": "C"}}
    keys = {"columns": ["stress", "dwell"], "rows": [[800, 9]], "dwell": "constant-stress"}
    final = run(tables, temperature=600, **keys).probes["local"]
    stress = 300 + 1e4 * 500 / (2.4e5 + 1e4)
    arrhenius = math.exp(-2e5 / 8.314462618 * (1 / 873.15 - 1 / 923.15))
    assert (final["stress"], final["creep"]) == approx((stress, 1e-18 * arrhenius * stress**5 * 3))


def test_table_is_converted_and_its_unused_columns_are_named(tmp_path):
    path = tmp_path / "history.csv"
    path.write_text("Stress [GPa];Dwell [min];Option;Note\n0,4;;;a\n0,8152;240;Constant strain;b\n", "utf-16")
    result = run(file=str(path), modulus=203600, creep=CREEP, dwell="combined")
    assert (result.time, result.probes["local"]["stress"]) == approx((4, 601.1), abs=0.05)
    assert "not used: Note" in result.warnings[0]


def test_workbook(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for row in (["Strain (%)", "T [K]"], [0.1, 373.15], [-0.2, None]):
        book.active.append(row)
    book.save(tmp_path / "history.xlsx")
    history = run({"units": {"temperature": "C"}}, file=str(tmp_path / "history.xlsx"), modulus=2e5).history
    assert history["stress"] == approx([0, 200, -400])
    assert history["temperature"] == approx(100)


def test_holds_of_a_probe_become_dwells():
    times, loads = [0, 1, 6, 11, 12, 13, 14, 24, 25, 26], [0, 700, 700, 700, -700, 0, 700, 700, -700, 0]
    result = at_probe(load_case(bar()), times, sxx=loads)
    assert result.details["cycles"] == two_cycles_by_hand()
    assert (result.time, result.warnings) == (approx(26), ())
    assert 87.5 in result.history["elastic_stress"]  # ramps are subdivided


def test_a_dwell_after_a_jump_belongs_to_the_new_cycle():
    result = at_probe(load_case(bar()), [0, 10, 13, 13, 23, 26], sxx=[400, 400, 0, 400, 400, 0])
    assert result.tables["cycles"]["dwell_creep"] == approx(1e-19 * 400**5 * 10, rel=0.05)


def test_nothing_creeps_in_a_pause():
    paused = at_probe(load_case(bar(solve={"pauses": [[0, 7]]})), [0, 10], sxx=[400, 400])
    short = at_probe(load_case(bar()), [0, 3], sxx=[400, 400])
    assert (paused.time, paused.probes["local"]) == (10, approx(short.probes["local"]))


def test_reversed_shear_is_warned_of():
    assert "not proportional" in at_probe(load_case(bar()), [0, 1], sxy=[100, -100]).warnings[0]


def test_loading_is_told_from_the_case():
    heated = {
        "temperature": {"history": [[0, 20], [5, 300]]},
        "material": {**bar()["material"], "expansion": 1e-5},
    }
    assert loading_of(load_case(bar(temperature={"value": 600})).tables) == "mechanical"
    assert loading_of(load_case(bar(**heated)).tables) == "mixed"
    assert loading_of(load_case(bar(**heated, load=[], solve={"end_time": 5})).tables) == "thermal"


def test_history_straight_from_a_finite_element_run(tmp_path):
    (tmp_path / "bar.toml").write_text(tomli_w.dumps(bar()))
    (tmp_path / "local.toml").write_text(
        'kind = "local"\n[local]\ncase = "bar.toml"\nprobe = "root"\ncycles = 2'
    )
    result = solve(load_case(tmp_path / "local.toml"))
    assert result.details["cycles"] == two_cycles_by_hand()
    assert result.time == approx(26)


def test_thermal_cycling_of_a_held_bar_agrees_with_finite_elements():
    # With ν near 1/2 the equivalent strain is the axial one, and the method is exact for a held bar.
    material = {**bar()["material"], "poisson": 0.4999, "expansion": 1e-5}
    material["plastic"] = {"yield_stress": [[20, 500], [620, 300]], "kinematic": 2e4}
    heat = {"history": [[0, 20], [1e-4, 620], [10, 620], [10.0001, 20]], "period": 10.0001}
    held = [*bar()["fix"], {"on": "x1", "ux": 0}]
    case = load_case(
        bar(
            material=material,
            temperature=heat,
            fix=held,
            load=[],
            solve={"end_time": 20.0002, "tolerance": 1e-6},
        )
    )
    local, full = local_at_probe(case, solve(elastic_copy(case)), solve), solve(case)
    assert (local.details["local"]["loading"], local.warnings) == ("thermal", ())
    assert local.history["stress"].min() == approx(full.history["root.sxx"].min(), rel=2e-3)
    assert local.probes["local"]["stress"] == approx(full.probes["root"]["sxx"], rel=2e-3)
    assert local.probes["local"]["creep"] == approx(full.probes["root"]["cxx"], rel=5e-3)


@pytest.mark.parametrize(
    ("model", "keys", "words"),
    [
        (bar(), {"probe": "rot"}, "Did you mean 'root'"),
        (bar(units={"stress": "GPa"}), {}, 'stress = "GPa"'),
        (bar(load=[{"on": "x1", "pressure": -1}]), {}, "has no end"),
        ({"kind": "local", "local": {"case": "model.toml"}}, {}, "name a finite-element case"),
    ],
)
def test_bad_finite_element_source(tmp_path, model, keys, words):
    (tmp_path / "model.toml").write_text(tomli_w.dumps(model))
    with pytest.raises(InputError, match=words):
        run(case=str(tmp_path / "model.toml"), **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"loading": "thermal", "neuber": "exact", **STEEL}, "for mechanical loading"),
        ({"loading": "mixed", **STEEL}, "mixed thermal and mechanical"),
        (
            {
                "loading": "mechanical",
                "columns": ["stress", "temperature"],
                "rows": [[1, 2], [3, 4]],
                **STEEL,
            },
            "only at one temperature",
        ),
        ({}, "young is missing"),
        ({"modulus": [[0, 2e5], [500, 1e5]]}, "depends on temperature"),
        ({"rows": [[1, 2]]}, "row 1 has 2 values"),
        ({"columns": ["dwell"], **STEEL}, "needs a column of stress"),
        ({"columns": ["strain"], "rows": [[1.5]], **STEEL}, "1 % is 0.01"),
        ({"columns": ["stress", "dwell"], "rows": [[1, -2]], **STEEL}, "row 1: dwell is -2"),
        ({"columns": ["stress", "option"], "rows": [[1, 4]], **STEEL}, "row 1: option"),
        ({"columns": ["stress", "time"], "rows": [[1, 4], [2, 3]], **STEEL}, "row 2: time goes back"),
        ({"columns": ["stress", "strain"], "rows": [[200, 1e-3]], **STEEL}, "remove modulus"),
        ({"columns": ["stress", "strain"], "rows": [[200, 1e-3], [300, 4e-3]]}, "both must be elastic"),
        ({"modulus": 2e5, "curve": [[0, 300], [0, 400]]}, "plastic strain must rise"),
        ({"modulus": 2e5, "curve": [[0, 300], [0.1, 310], [0.101, 900]]}, "no elastic range"),
        ({"modulus": 2e5, "cyclic": {"K": 1416, "n": 10}}, "0.1, not 10"),
        ({"modulus": 200}, "share units"),
        ({"cycles": 10**9, **STEEL}, "the limit is"),
        ({"probe": "root", **STEEL}, "no meaning beside rows"),
    ],
)
def test_bad_input(keys, words):
    with pytest.raises(InputError, match=words):
        run(**{"rows": [[900]], **keys})
