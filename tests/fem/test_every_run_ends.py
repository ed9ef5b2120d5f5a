"""Small, sound, random cases must rupture, within the steps that each is given."""

import pytest

import creeplife
from tests.fem.random_parts import DAMAGE_LAWS, SHAPES, random_case


@pytest.mark.parametrize("seed", range(len(SHAPES) * len(DAMAGE_LAWS)))  # every shape with every law
def test_a_random_part_ruptures(seed):
    case = random_case(seed)
    result = creeplife.run(case, threads=1)
    assert result.status == "ruptured", (case["title"], result.message)
