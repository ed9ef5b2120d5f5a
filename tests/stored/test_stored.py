"""What earlier releases stored still opens. Each folder holds one format's samples: never rewrite them."""

import shutil
from pathlib import Path

import pytest

import creeplife

FIRST = Path(__file__).parent / "1"


def test_case_material_file_and_checkpoint_of_format_1(tmp_path):
    shutil.copy(FIRST / "creeplife-checkpoint.npz", tmp_path)
    times = []
    result = creeplife.run(
        FIRST / "case.toml", tmp_path, resume=True, progress=lambda time, _: times.append(time)
    )
    assert times[0] > 100
    assert result.life == pytest.approx(1 / (2e-14 * 6 * 100**5), rel=3e-3)


def test_a_checkpoint_from_before_the_two_bars_had_probes(tmp_path):
    shutil.copy(FIRST.with_name("two-bar") / "creeplife-checkpoint.npz", tmp_path)
    times = []
    result = creeplife.run("two-bar", tmp_path, resume=True, progress=lambda time, _: times.append(time))
    assert times[0] > 0
    assert result.life == pytest.approx(creeplife.run("two-bar").life, rel=1e-3)


def test_two_bars_whose_probes_have_changed_do_not_resume(tmp_path):
    first = creeplife.load_case(
        "two-bar", {"probe": {"name": "crosshead", "at": [0.0]}, "solve.max_steps": 20}
    )
    creeplife.run(first, tmp_path)
    with pytest.raises(creeplife.InputError, match="has changed"):
        creeplife.run("two-bar", tmp_path, resume=True)
