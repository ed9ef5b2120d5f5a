"""The [material] table: the library, overrides, units, and what is refused."""

import re

import pytest
import tomli_w

import creeplife
from cases.schema.material import MaterialTable
from cases.schema.measures import measures_of, tables_in
from creeplife import InputError

ELASTIC = {"young": 150e3, "poisson": 0.3}
NORTON = {"a": 3e-17, "m": 5}


def run(material, stress=290, **more):
    return creeplife.run({"kind": "point", "material": material, "load": {"stress": {"xx": stress}}} | more)


@pytest.mark.parametrize(("name", "hours"), [("mar-m-246", 451.45), ("MAR-M-246-wide", 450.40)])
@pytest.mark.parametrize(
    ("units", "megapascal", "hour"),
    [
        ({}, 1, 1),
        ({"stress": "Pa", "length": "m", "time": "s"}, 1e6, 3600),
        ({"stress": "ksi", "time": "day"}, 0.14503774, 1 / 24),
    ],
)
def test_the_library_in_any_units(name, hours, units, megapascal, hour):
    assert run({"library": name}, 290 * megapascal, units=units).life == pytest.approx(hours * hour, rel=3e-3)


def in_units(pa, s, degrees):
    """Materials for which `pa` is a megapascal, `s` an hour, and `degrees` turns Celsius into the scale."""
    hot = {"activation_energy": 3e5, "reference_temperature": degrees(600)}
    norton = {"a": 3e-16 / pa**5 / s**0.6, "m": 5, "n": 0.6}
    kachanov = {"b": 1e-14 / pa**5 / s**0.6, "k": 5, "p": 7, "alpha": 0.5}
    terms = [{"a": 3e-11 / pa**3 / s**0.3, "m": 3, "n": 0.3}, {"a": 2e-24 / pa**6 / s**3, "m": 6, "n": 3}]
    table = {"a": [[degrees(500), 1e-16 / pa**4 / s], [degrees(700), 1e-18 / pa**6 / s]]}
    curve = [
        [degrees(t), strain, stress * pa]
        for t, strain, stress in [(0, 0, 250), (0, 0.1, 2e3), (700, 0, 150), (700, 0.1, 1e3)]
    ]
    laws = {
        "norton": {"creep": norton | hot, "damage": kachanov | hot},
        "strain hardening": {"creep": norton | {"hardening": "strain"}, "damage": kachanov},
        "dorn": {"creep": {"law": "dorn", "a": 1e-7 / s, "stress": 50 * pa}, "damage": kachanov | {"n": 0.6}},
        "sinh": {
            "creep": {"law": "sinh", "a": 1e-6 / s, "stress": 120 * pa, "m": 2.5},
            "damage": {"law": "ductility", "ductility": 0.02, "triaxiality": "none"},
        },
        "graham-walles": {"creep": {"law": "graham-walles", "terms": terms}, "damage": kachanov | {"n": 0.6}},
        "liu-murakami": {
            "creep": norton,
            "damage": {"law": "liu-murakami", "b": 1e-13 / pa**5 / s**0.6, "k": 5, "q": 3},
        },
        "tables": {
            "young": [[degrees(20), 200e3 * pa], [degrees(700), 140e3 * pa]],
            "expansion": 1e-5 / (degrees(1) - degrees(0)),
            "creep": table | {"m": [[degrees(500), 4], [degrees(700), 6]]},
            "damage": {"law": "robinson", "curve": [[100 * pa, 22500], [300 * pa, 20000]]},
            "plastic": {"curve": curve, "kinematic": 3e3 * pa},
        },
    }
    return {name: {"young": 150e3 * pa, "poisson": 0.3} | tables for name, tables in laws.items()}


@pytest.mark.parametrize("name", in_units(1, 1, float))
def test_answers_do_not_depend_on_the_units(name, tmp_path):
    def answers(material, pa, s, degrees, units):
        temperature = {"value": degrees(620), "initial": degrees(20)}
        conditions = {"units": units, "temperature": temperature}
        early = run(material, 220 * pa, **conditions, solve={"end_time": 30 * s})
        assert early.status == "completed"
        return run(material, 220 * pa, **conditions).life / s, early.probes["point"]["exx"]

    usual = (1, 1, float)
    si = (1e6, 3600, lambda celsius: celsius + 273.15)
    imperial = (1e6 / 6894.757293168, 60, lambda celsius: 1.8 * celsius + 32)
    si_units = {"stress": "Pa", "length": "m", "time": "s", "temperature": "K"}
    expected = answers(in_units(*usual)[name], *usual, {"temperature": "C"})
    assert answers(in_units(*si)[name], *si, si_units) == pytest.approx(expected, rel=2e-4)

    file = tmp_path / "steel.toml"
    units = {"stress": "psi", "time": "min", "temperature": "F"}
    file.write_text(tomli_w.dumps({"format": 1, "units": units, "material": in_units(*imperial)[name]}))
    assert answers({"file": file}, *si, si_units) == pytest.approx(expected, rel=2e-4)


def test_a_tiny_coefficient_is_not_raised():
    material = {"young": 150e9, "poisson": 0.3, "creep": {"a": 1e-170, "m": 20}}
    result = run(material, 2e8, units={"stress": "Pa"}, solve={"end_time": 10})
    assert result.probes["point"]["cxx"] == pytest.approx(1e-170 * 2e8**20 * 10, rel=1e-5)


def test_keys_override_the_library_one_by_one():
    result = run({"library": "mar-m-246", "damage": {"b": 2 * 1.72e-25}})
    assert result.life == pytest.approx(451.45 / 2 ** (1 / 1.076), rel=3e-3)


@pytest.mark.parametrize("creep", [False, {"law": "sinh", "a": 1e-6, "stress": 200}])
def test_the_librarys_life_outlasts_its_creep_law(creep):
    assert run({"library": "mar-m-246", "creep": creep}).life == pytest.approx(451.45, rel=3e-3)


def test_the_librarys_life_outlasts_a_files_creep_law(tmp_path):
    file = tmp_path / "creep.toml"
    tables = {"format": 1, "units": {"stress": "MPa", "time": "h"}, "material": ELASTIC | {"creep": NORTON}}
    file.write_text(tomli_w.dumps(tables))
    assert run({"library": "mar-m-246", "file": file}).life == pytest.approx(451.45, rel=3e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"creep": {"a": 1e-17, "m": [[500, 4], [700, 6]], "interpolation": "linear"}}, "unit of stress"),
        ({"density": 7.8e-9}, "density"),
    ],
)
def test_what_cannot_be_converted_is_refused(tmp_path, keys, message):
    file, units = tmp_path / "steel.toml", {"time": "h", "density": "consistent", "temperature": "C"}
    file.write_text(
        tomli_w.dumps({"format": 1, "units": units | {"stress": "MPa"}, "material": ELASTIC | keys})
    )
    with pytest.raises(InputError, match=message):
        run({"file": file}, units=units | {"stress": "Pa"})


HOT = {"creep": NORTON | {"activation_energy": 3e5}}


@pytest.mark.parametrize(
    ("keys", "tables", "message"),
    [
        ({"library": "mar-m246"}, {}, "Did you mean 'mar-m-246'"),
        ({"poisson": 0.5}, {}, "below 0.5"),
        ({"young": [[600, 1e5], [500, 2e5]]}, {}, "rising temperatures"),
        ({"creep": {"law": "dorn", "a": 1e-6}}, {}, "needs stress"),
        ({"creep": NORTON | {"stress": 50}}, {}, "stress has no meaning"),
        ({"creep": NORTON | {"activation_energy": 300}}, {}, "kJ/mol"),
        ({"damage": {"b": 1e-15, "k": 5, "beta": 0.2}}, {}, "alpha . beta"),
        ({"damage": {"b": 1e-15, "k": 5, "critical": 1}}, {}, "0.999"),
        ({"damage": {"law": "ductility", "ductility": 0.1}}, {}, "needs a creep table"),
        ({"damage": {"law": "robinson", "curve": [[50, 24], [100, 22]]}}, {}, "20000, not 20"),
        ({"plastic": {"curve": [[0, 200], [0.1, 300]], "kinematic": 2e3}}, {}, "steeper"),
        (HOT, {"temperature": {"value": 600}}, "give the scale"),
        (HOT, {"units": {"temperature": "C"}}, r"needs \[temperature]"),
        (
            HOT,
            {"units": {"temperature": "K"}, "temperature": {"history": [[0, 0], [1, 900]]}},
            "absolute zero",
        ),
        ({"young": [[500, 2e5], [600, 1e5]]}, {}, r"needs \[temperature]"),
    ],
)
def test_impossible_materials_are_refused(keys, tables, message):
    with pytest.raises(InputError, match=message):
        run(ELASTIC | keys, solve={"end_time": 1}, **tables)


def undeclared(table, path=""):
    """The keys that hold numbers and have no measure."""
    table.model_rebuild()
    laws = getattr(table, "laws", {"": None})
    declared = {key for law in laws for key in measures_of(table, {"law": law})}
    for name, field in table.model_fields.items():
        inner = list(tables_in(field.annotation))
        if name not in declared and inner:
            yield from undeclared(inner[0], f"{path}{name}.")
        elif name not in declared and re.search(r"\b(float|int)\b", str(field.annotation)):
            yield path + name


def test_every_number_of_a_material_declares_its_unit():
    class Forgetful(MaterialTable):
        toughness: float | None = None

    assert list(undeclared(MaterialTable)) == []
    assert list(undeclared(Forgetful)) == ["toughness"]
