"""Failed writes, users' own files, signals, and files that change behind a case."""

import errno
import json
import os
import signal
import sys
from itertools import count
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest

import creeplife
from creeplife.saving import files
from creeplife.solving.checkpoint import CHECKPOINT_NAME, Checkpoint
from creeplife.solving.fingerprint import fingerprint

BAR = """
mesh = { model = "truss", nodes = [[0], [10]], cells = [[0, 1]], area = 1 }
fix = { nodes = [0], ux = 0 }
load = { nodes = [1], force = [100] }
solve = { tolerance = 0.01 }
[material]
young = 2e5
poisson = 0.3
damage = { b = 1e-12, k = 4 }
"""
LIFE = 1 / (5e-12 * 100**4)
TESTS = "stress [MPa],life [h]\n100,2000\n120,980\n150,390\n200,126\n"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file() and path.parent.name != "runs"
    }


class Disk:
    """Fills up at the write whose number is `fails`, after its first bytes."""

    def __init__(self, monkeypatch):
        self.real, self.fails, self.names = files._write_aside, None, []
        monkeypatch.setattr(files, "_write_aside", self.write)

    def write(self, path, chunks):
        def cut_short():
            yield b"half"
            raise OSError(errno.ENOSPC, "No space left on device")

        self.names.append(path)
        return self.real(path, cut_short() if len(self.names) - 1 == self.fails else chunks)


def each_failure(monkeypatch, command, earlier, later):
    """Runs `later` over the results of `earlier` once for each write, which fails."""
    disk = Disk(monkeypatch)
    for number in count():
        disk.fails, out = None, f"out-{number}"
        command(*earlier, "--out", out)
        before, disk.fails, disk.names = contents(out), number, []
        status, printed, said = command(*later, "--out", out, "--json")
        if number >= len(disk.names):
            assert (status, number > 3) == (0, True)
            return
        failed = disk.names[number]
        assert failed.name in said and "No space left" in said and "Traceback" not in said
        assert not list(Path(out).rglob("*.tmp"))
        if failed.name == files.MANIFEST or failed.parent.name == "runs":
            assert contents(out)["summary.json"] != before["summary.json"]
        else:
            assert (status, contents(out)) == (2, before)
        yield json.loads(printed)


def test_each_write_of_a_run_fails_in_turn(command, monkeypatch):
    Path("bar.toml").write_text(BAR)
    monkeypatch.setattr("creeplife.solving.frames.MOST_FRAMES", 5)
    earlier = ["run", "bar.toml", "--set", "load.force=[50]"]
    for summary in each_failure(monkeypatch, command, earlier, ["run", "bar.toml"]):
        assert summary["life"] == pytest.approx(LIFE, rel=0.03)


def test_each_write_of_a_study_fails_in_turn(command, monkeypatch):
    from creeplife.jobs.study.job import execute

    def in_this_process(jobs, *_):
        yield from ((job, execute(job)) for job in jobs)

    monkeypatch.setattr("creeplife.jobs.study.api.run_in_pool", in_this_process)
    Path("bar.toml").write_text(BAR)
    study = ["study", "bar.toml", "--vary"]
    for summary in each_failure(monkeypatch, command, [*study, "mesh.area=3,4"], [*study, "mesh.area=1,2"]):
        assert [run["life"] for run in summary["runs"]] == pytest.approx([LIFE, 16 * LIFE], rel=0.03)


def test_each_write_of_a_fit_fails_in_turn(command, monkeypatch):
    Path("tests.csv").write_text(TESTS)
    fit = ["fit", "tests.csv"]
    for summary in each_failure(monkeypatch, command, [*fit, "--hold", "k=3"], fit):
        assert summary["material"]["damage"]["k"] == pytest.approx(4, rel=0.02)


def test_a_first_run_saves_what_it_can(monkeypatch, tmp_path):
    Disk(monkeypatch).fails = 1
    result = creeplife.run("two-bar", tmp_path, report=False)
    assert result.life and result.warnings[0].startswith(f"Not saved: {tmp_path / 'history.csv'}")
    assert json.loads((tmp_path / "summary.json").read_text())["life"] == result.life


def test_a_run_outlives_its_checkpoint(command):
    Path("bar.toml").write_text(BAR)
    Path(f"out/{CHECKPOINT_NAME}.partial").mkdir(parents=True)
    status, printed, said = command(
        "run", "bar.toml", "--out=out", "--json", "--set=solve.checkpoint_seconds=0"
    )
    assert (status, json.loads(printed)["life"]) == (0, pytest.approx(LIFE, rel=0.03))
    assert said.count("was not saved") == 1


def test_users_own_files_are_kept(command):
    Path("bar.toml").write_text(BAR)
    users_files = {"nodes.csv": b"node,temperature\n0,600\n", "report.html": b"<p>mine"}
    for name, content in users_files.items():
        Path(name).write_bytes(content)
    for _ in range(2):
        status, _, said = command("run", "bar.toml", "--out", ".")
        assert status == 0 and "nodes-2.csv" in said
    edited = Path("history.csv").read_bytes() + b"my note\n"
    Path("history.csv").write_bytes(edited)
    assert "history-kept-1.csv" in command("run", "bar.toml", "--out", ".")[2]
    found = contents(".")
    assert [found[name] for name in ("nodes.csv", "report-kept-1.html", "history-kept-1.csv")] == [
        *users_files.values(),
        edited,
    ]
    assert found["nodes-2.csv"].startswith(b"node,x,y,z") and "nodes-3.csv" not in found


@posix
@pytest.mark.parametrize("case", ["two-bar", "tension"])
def test_sigterm_interrupts_a_script_as_ctrl_c_does(tmp_path, case):
    with pytest.raises(KeyboardInterrupt):
        creeplife.run(case, tmp_path, report=False, progress=lambda *_: os.kill(os.getpid(), signal.SIGTERM))
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "interrupted"
    assert (tmp_path / CHECKPOINT_NAME).exists() == (case == "two-bar")
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@posix
def test_a_signal_waits_for_the_results_to_be_saved(monkeypatch, tmp_path):
    real = files._write_aside
    monkeypatch.setattr(
        files, "_write_aside", lambda *arguments: os.kill(os.getpid(), signal.SIGTERM) or real(*arguments)
    )
    with pytest.raises(KeyboardInterrupt):
        creeplife.run("two-bar", tmp_path, report=False)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "ruptured"


@posix
def test_sigterm_ends_a_study_with_its_results(tmp_path):
    def stop(done, _):
        if done:
            os.kill(os.getpid(), signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt):
        creeplife.study("tension", {"load.stress.xx": [290, 300, 310]}, jobs=1, out=tmp_path, progress=stop)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "interrupted"


def test_a_checkpoint_is_refused_once_the_data_behind_an_xdmf_file_change(command):
    square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
    meshio.write_points_cells("hot.xdmf", square, [("quad", [[0, 1, 2, 3]])], {"T": np.full(4, 600.0)})
    keys = {
        "mesh": {"model": "plane-stress", "shape": "box", "size": [1, 1], "divisions": [1, 1]},
        "material": {"young": 2e5, "poisson": 0.3, "damage": {"b": [[600, 1e-12], [700, 1e-11]], "k": 4}},
        "temperature": {"value": {"file": "hot.xdmf"}},
        "fix": [{"on": "x0", "ux": 0}, {"on": "y0", "uy": 0}],
        "load": {"on": "y1", "pressure": -100},
    }
    case = creeplife.load_case(keys, {"solve.max_steps": 3})
    before = fingerprint(case)
    creeplife.run(case, "out", report=False)
    with h5py.File("hot.h5", "r+") as file:
        next(data for data in file.values() if data.shape == (4,))[:] = 700.0
    assert fingerprint(case) != before  # which is the key of a study's stored run
    with pytest.raises(creeplife.InputError, match="has changed"):
        creeplife.run(keys, "out", resume=True)


def test_a_script_counts_with_all_that_it_includes(command):
    Path("part.geo").write_text('Include "sizes/outer.geo";')
    Path("sizes").mkdir()
    Path("sizes/outer.geo").write_text('Include "inner.geo";')
    keys = {"mesh": {"model": "solid", "file": "part.geo"}, "material": {"young": 2e5, "poisson": 0.3}}
    digests = set()
    for radius in (1, 2, 1):
        Path("sizes/inner.geo").write_text(f"radius = {radius};")
        digests.add(fingerprint(creeplife.load_case(keys)))
    assert len(digests) == 2


def test_a_checkpoint_of_format_1_knew_nothing_of_included_files(tmp_path):
    np.savez(tmp_path / "old.npz", format=1, fingerprint="case", **{"march.time": 5.0})
    assert Checkpoint(tmp_path / "old.npz", "case+included", "").read().groups["march"]["time"] == 5


def test_a_decks_element_formulation_counts(command):
    digests = set()
    for name in ("CPS4", "CPS4I"):
        Path("square.inp").write_text(
            f"*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE={name},ELSET=ALL\n1,1,2,3,4\n*MATERIAL,NAME=M\n"
            "*ELASTIC\n2e5,0.3\n*SOLID SECTION,ELSET=ALL,MATERIAL=M\n*STEP\n*STATIC\n*END STEP\n"
        )
        digests.add(fingerprint(creeplife.load_case("square.inp")))
    assert len(digests) == 2
