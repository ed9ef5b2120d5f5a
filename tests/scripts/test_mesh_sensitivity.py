import re
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "scripts" / "mesh_sensitivity.py"


def test_coarse_series_brackets_the_reference_life(tmp_path):
    """The script has no main guard, so this also shows that workers do not run it again."""
    command = [sys.executable, SCRIPT, "--across", "4", "6", "8", "--jobs", "2", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    lives = [float(life) for life in re.findall(r"ruptured at (\S+)", done.stdout)]
    assert len(lives) == 3
    assert lives == sorted(lives, reverse=True)
    value, error = map(float, re.search(r"life: converging to (\S+) \+/- (\S+)\. ", done.stdout).groups())
    assert abs(value - 528.5) < error
    assert (tmp_path / "report.html").exists()
