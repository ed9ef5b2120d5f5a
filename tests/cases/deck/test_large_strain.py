"""NLGEOM. CalculiX measures large strain another way, so the two agree within about 2 % at 1 % strain."""

import math
import shutil

import pytest

import creeplife
from tests.cases.deck.decks import ELASTIC, NORTON, cube, run, static, stretch, visco
from tests.cases.deck.test_calculix import assert_same, on_block

live = pytest.mark.skipif(shutil.which("ccx") is None, reason="CalculiX is not installed")
LARGE = ", NLGEOM"
SOFT = "*ELASTIC\n1000., 0.\n"


@live
@pytest.mark.parametrize(
    ("element", "properties", "pressure"),
    [
        ("C3D20R", ELASTIC, 1000),
        ("CAX8R", ELASTIC + "*PLASTIC\n200., 0.\n1200., 0.05\n", 350),
        ("CPE8R", NORTON, 200),
    ],
)
def test_against_calculix(tmp_path, element, properties, pressure):
    steps = [static(f"*DLOAD\n2, P3, {-pressure}\n", 1e-6, LARGE, increments=10)]
    steps += [visco()] * (properties == NORTON)
    assert_same(tmp_path, on_block(element, *steps, properties=properties), 2e-2)


def test_steps_that_differ(tmp_path):
    """E ln λ is the true stress times the change of volume, which is λ where the section stays."""
    pull = "*DLOAD\n1, P4, -{}.\n".format
    steps = static(pull(100)), static(pull(150), step=LARGE), static(pull(200))
    result = run(tmp_path, cube(*steps, properties=SOFT))
    small, *large = (stretch(result, time) for time in (1, 2, 3))
    stresses = [1000 * small, *(1000 * math.log1p(strain) / (1 + strain) for strain in large)]
    assert stresses == pytest.approx([100, 150, 200], rel=1e-4)


def test_rigid_body_is_for_small_rotations(tmp_path):
    model = "*NODE\n901, 6, 5, 1\n*RIGID BODY, NSET=Y1, REF NODE=901\n"

    def notes(drive):
        (tmp_path / "job.inp").write_text(on_block("C3D20R", static(drive, step=LARGE), model=model))
        return " ".join(creeplife.load_case(tmp_path / "job.inp")._notes)

    assert "small rotations" in notes("*CLOAD\n901, 1, 5.\n")
    assert "small rotations" not in notes("*CLOAD\n901, 1, 5.\n*BOUNDARY\n901, 4, 6\n")
    with pytest.raises(creeplife.InputError, match="turned by 1 rad is not supported"):
        notes("*BOUNDARY\n901, 6, 6, 1.\n")
