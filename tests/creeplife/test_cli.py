import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

BLOCK = """
[mesh]
model = "plane-stress"
shape = "box"
size = [10, 10]

[material]
library = "mar-m-246"

[[fix]]
on = "y0"
uy = 0

[[fix]]
on = "x0"
ux = 0

[[load]]
on = "y1"
pressure = -290
"""


def python(code, *arguments, **environment):
    return subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True, env=os.environ | environment
    )


def test_new_then_run_writes_every_file(command):
    assert command("new", "two-bar", "mine.toml")[0] == 0
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    status, printed, _ = command("run", "mine.toml", "--out", "out", "--json")
    summary = json.loads(printed)
    assert (status, summary["status"]) == (0, "ruptured")
    assert summary["life"] == pytest.approx(622.39, rel=3e-3)
    assert summary == json.loads(Path("out/summary.json").read_text())
    assert {"history.csv", "nodes.csv", "fields.pvd", "report.html", "notes.txt"} <= set(os.listdir("out"))
    assert Path("out/nodes.csv").read_text().startswith("node,x,y,z,ux,uy,uz\n")


def test_new_keeps_an_existing_file(command):
    Path("two-bar.toml").write_text("mine")
    assert command("new", "two-bar")[0] == 2
    assert Path("two-bar.toml").read_text() == "mine"


def test_cases_lists_the_examples(command):
    assert {"notched-bar", "two-bar"} <= set(command("cases")[1].split())


def test_set_and_no_report(command):
    status, printed, _ = command("run", "two-bar", "--set", "solve.end_time=100", "--no-report")
    assert (status, "Completed at 100 h" in printed) == (0, True)
    assert not Path("two-bar-results/report.html").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("pressure", "presure", ["line 20", "presure", "'pressure'"]),
        ('"y1"', '"top"', ["top", "x0, x1, y0, y1"]),
        ('246"', '246"\npoisson = 0.5', ["line 9", "poisson", "below 0.5"]),
        ('246"', '246"\ncreep = { a = -1 }', ["creep.a", "above 0"]),
        ("mar-m-246", "marm246", ["'mar-m-246'"]),
        ("ux = 0", "uy = 0", ["rigid-body"]),
        ("ux = 0", "uz = 0", ["fix.1", "no uz"]),
        ("-290", "nan", ["pressure", "finite"]),
        ("-290", "-290,5", ["TOML", "line 20"]),
        ("[mesh]", "```toml\n[mesh]", ["TOML", "Remove the lines of ```"]),
        pytest.param(BLOCK, "", ["no keys", "creeplife new"], id="empty"),
        ("-290", "-290\namplitude = [[5, 1], [1, 0]]", ["amplitude", "goes back"]),
        ("-290", "-290\n[[probe]]\nname = 'far'\nat = [50, 0]", ["far", "outside"]),
        ("size = [10, 10]", "size = [10, 10]\ndivisions = [100000, 100000]", ["nodes"]),
        ("size = [10, 10]", "size = [10, 10]\nacross = 4", ["across", "no meaning"]),
        ("[mesh]", "format = 2\n[mesh]", ["format 2", "upgrade"]),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(command, old, new, words):
    Path("part.toml").write_text(BLOCK.replace(old, new))
    status, printed, error = command("run", "part.toml", "--json")
    assert (status, printed) == (2, "")
    assert [word for word in ["part.toml", *words] if word not in error] == []


def test_path_set_on_a_built_in_case_starts_from_the_working_folder(command):
    status, _, error = command("run", "notched-bar", "--set", "material.file=mine.toml")
    assert (status, str(Path("mine.toml").absolute()) in error) == (2, True)


def test_unknown_case_suggests_the_nearest(command):
    status, _, error = command("run", "notchedbar")
    assert (status, "notched-bar" in error) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_case_as_windows_saves_it(command, encoding):
    Path("part.toml").write_bytes(('title = "900 °C"' + BLOCK).replace("\n", "\r\n").encode(encoding))
    summary = json.loads(command("run", "part.toml", "--json", "--no-report")[1])
    assert (summary["title"], summary["life"]) == ("900 °C", pytest.approx(451.45, rel=3e-3))


def test_giving_up_exits_3_and_keeps_the_results(command):
    status, printed, error = command("run", "two-bar", "--set", "solve.max_steps=20", "--json")
    assert (status, json.loads(printed)["life"], "max_steps" in error) == (3, None, True)
    assert len(Path("two-bar-results/history.csv").read_text().splitlines()) == 21


def test_help_loads_nothing_heavy():
    code = (
        "import atexit, sys; from creeplife.cli import main;"
        "atexit.register(lambda: print({'numpy', 'numba', 'matplotlib', 'pydantic'} & set(sys.modules)));"
        "main()"
    )
    assert python(code, "--help").stdout.endswith("set()\n")


def test_notched_bar_needs_no_gmsh(tmp_path):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object file')")
    arguments = ["run", "notched-bar", "--set", "solve.end_time=0", "--out", str(tmp_path / "out")]
    code = "from creeplife.cli import main; main()"
    assert python(code, *arguments, PYTHONPATH=str(tmp_path)).returncode == 0
    refused = python(code, *arguments, "--set", "mesh.unstructured=true", PYTHONPATH=str(tmp_path))
    assert (refused.returncode, "libGLU" in refused.stderr, "Traceback" in refused.stderr) == (2, True, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "two-bar"], "peak damage"),
        (["verify", "neuber"], "check "),
        (["study", "two-bar", "--vary", "solve.end_time=0", "--jobs", "1"], "1 of 1 runs"),
    ],
)
def test_a_terminal_shows_a_progress_bar(command, monkeypatch, arguments, words):
    assert words not in command(*arguments, "--out", "piped", "--no-report")[2]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    status, _, drawn = command(*arguments, "--out", "shown", "--no-report")
    assert status == 0 and words in drawn


@pytest.mark.parametrize("case", ["tension", "two-bar"])
def test_verbose_prints_every_step_and_changes_nothing(command, case):
    _, quiet, silence = command("run", case, "--json")
    _, loud, log = command("run", case, "--json", "--verbose")
    quiet, loud = json.loads(quiet), json.loads(loud)
    assert "Step" not in silence and (loud["life"], loud["steps"]) == (quiet["life"], quiet["steps"])
    accepted = re.findall(r"Step (\d+): time (\S+), size (\S+)[^;]*; residuals ([^;]*); accepted", log)
    assert {int(number) for number, *_ in accepted} == set(range(1, loud["steps"] + 1))
    assert all(float(residuals.split()[-1]) <= 1 for *_, residuals in accepted)
    _, time, size, _ = accepted[50]
    assert float(accepted[51][1]) - float(time) == pytest.approx(float(size), rel=0.01)


def test_verbose_says_why_a_step_is_rejected(command):
    status, _, log = command("run", "tension", "--set", "material.plastic.yield_stress=200", "--verbose")
    assert status == 3 and "rejected: Newton's method found no equilibrium" in log
