"""A study claims only what its meshes show, and only what this code computed."""

import shutil
from pathlib import Path

import pytest

import creeplife
from creeplife.jobs.study.result import Run
from creeplife.jobs.study.series import mesh_series
from creeplife.solving.result import Failure

STORED = Path(__file__).parents[2] / "stored" / "study-1"


def life_estimate(case, key, values, unknowns, position=(0.0, 0.0)):
    runs = [
        Run({key: value}, None, {}, "ruptured", "", 100.0, Failure(99.0, position), dof=count)
        for value, count in zip(values, unknowns, strict=True)
    ]
    (series,), _ = mesh_series(creeplife.load_case(case), {key: values}, runs)
    return series.estimates["life"]


def test_one_mesh_three_times_is_no_series():
    estimate = life_estimate("notched-bar", "mesh.across", [4, 8, 16], [396] * 3)
    assert (estimate.verdict, estimate.value) == ("unknown", None)
    assert "396, 396, 396 unknowns" in estimate.message


def test_meshes_must_differ_where_the_part_fails(tmp_path):
    pytest.importorskip("gmsh", exc_type=ImportError)
    (tmp_path / "a.geo").write_text('SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 40, 40};\n')
    local = {"at": [0, 0], "radius": 2, "cell_size": 0.5}
    mesh = {"model": "plane-stress", "file": tmp_path / "a.geo", "local": local}
    series = ({"mesh": mesh, "material": {"library": "mar-m-246"}}, "mesh.cell_size", [4, 2, 1], [1, 2, 3])
    assert "where the part first fails" in life_estimate(*series).message
    assert life_estimate(*series, position=(30.0, 30.0)).value == 100


def test_another_releases_records_are_kept_and_their_runs_done_again(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    study = creeplife.study(
        tmp_path / "case.toml", {"mesh.element": ["quad8", "quad4"]}, out=tmp_path, jobs=1
    )
    assert [run.reused for run in study.runs] == [False, False]
    assert all(
        (tmp_path / "runs" / old.name).read_bytes() == old.read_bytes() for old in STORED.glob("runs/*")
    )
    assert study.runs[0].life == pytest.approx(study.runs[1].life, rel=1e-3)
