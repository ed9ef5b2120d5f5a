import pytest

from cases.errors import InputError
from cases.load import load_case
from creeplife.jobs.study.grid import combinations, parse_vary
from creeplife.jobs.study.result import Run
from creeplife.jobs.study.series import mesh_series

BOX = {
    "mesh": {"model": "plane-stress", "shape": "box", "size": [1, 1]},
    "material": {"library": "mar-m-246"},
}


def series_of(case, vary, life):
    runs = []
    for values in combinations(vary):
        estimate = life(*values.values())
        runs.append(Run(values, None, {}, "ruptured" if estimate else "failed", "", estimate or 1.0))
    return mesh_series(load_case(case), vary, runs)


def test_options_give_numbers_lists_tables_and_words():
    options = ["a=4, 6.5,1e-3", "b=[2,1],[4,2]", "c=quad4,'x,y',true", "d={k=1,p=2},{k=3}"]
    assert parse_vary(options) == {
        "a": [4, 6.5, 1e-3],
        "b": [[2, 1], [4, 2]],
        "c": ["quad4", "x,y", True],
        "d": [{"k": 1, "p": 2}, {"k": 3}],
    }


@pytest.mark.parametrize("options", [["a"], ["=1"], ["a="], ["a=4,"], ["a=1", "a=2"]])
def test_malformed_options_are_refused(options):
    with pytest.raises(InputError, match="--vary"):
        parse_vary(options)


@pytest.mark.parametrize(
    ("case", "key", "values", "size"),
    [
        ("notched-bar", "mesh.across", [8, 4, 12], lambda across: 1 / across),
        (BOX, "mesh.divisions", [[4, 2], [6, 3], [12, 6]], lambda divisions: 1 / divisions[0]),
        (BOX, "mesh.divisions", [[4, 1], [6, 1], [12, 1]], lambda divisions: 1 / divisions[0]),
        (BOX | {"mesh": {"model": "solid", "file": "a.geo"}}, "mesh.cell_size", [0.1, 0.4, 0.25], float),
    ],
)
def test_each_mesh_key_gives_the_cell_size(case, key, values, size):
    (series,), warnings = series_of(case, {key: values}, lambda value: 100 + 200 * size(value) ** 2)
    assert (series.estimates["life"].order, series.estimates["life"].value) == pytest.approx((2, 100))
    assert list(series.sizes) == sorted(series.sizes, reverse=True)
    assert not warnings


def test_uneven_refinement_is_warned_of():
    _, warnings = series_of(BOX, {"mesh.divisions": [[2, 2], [4, 3], [8, 4]]}, lambda _: 100)
    assert "not refined in proportion" in warnings[0]


def test_a_grid_has_a_series_for_each_other_value_and_names_a_lost_mesh():
    def life(across, pressure):
        return None if (across, pressure) == (6, -100) else -pressure + 100 / across**2

    vary = {"mesh.across": [4, 6, 8, 16], "load.pressure": [-120, -100]}
    (first, second), _ = series_of("notched-bar", vary, life)
    assert [first.held, second.held] == [{"load.pressure": -120}, {"load.pressure": -100}]
    assert [series.estimates["life"].value for series in (first, second)] == pytest.approx([120, 100])
    assert "mesh.across = 6 gave no value" in second.estimates["life"].message


@pytest.mark.parametrize(
    ("changes", "is_that_bar"),
    [
        ({"title": "Mine", "probe": None, "solve.tolerance": 1e-4}, True),
        ({"mesh.notch_radius": 3.25}, False),
        ({"mesh.element": "quad4"}, False),
        ({"load.pressure": -121}, False),
        ({"material.damage.length": 0.5}, False),
        ({"material.library": "mar-m-246-wide"}, False),
    ],
)
def test_published_lives_stand_only_beside_their_own_bar(changes, is_that_bar):
    (series,), _ = series_of(load_case("notched-bar", changes), {"mesh.across": [4, 8]}, lambda _: 100)
    assert (series.published is not None) == is_that_bar
