"""The built-in laws: one file each, and one line here. The first of a list is the default.

Add a law at the end: where laws share a key, the first one's default is the one that stored cases omit.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from constitutive.declaration import CreepLaw, DamageLaw, LawDeclaration


def _laws(*names: str) -> dict[str, Any]:
    return {name: import_module(f"{__name__}.{name.replace('-', '_')}").LAW for name in names}


CREEP_LAWS: dict[str, CreepLaw] = _laws(
    "norton",
    "dorn",
    "sinh",
    "graham-walles",
)
DAMAGE_LAWS: dict[str, DamageLaw] = _laws(
    "kachanov",
    "liu-murakami",
    "ductility",
    "robinson",
    "tensor",
    "omega",
)


def creep_law(table: Any) -> CreepLaw:
    """That of a creep table's keys."""
    return CREEP_LAWS[table.get("law", next(iter(CREEP_LAWS)))]


def damage_law(table: Any) -> DamageLaw:
    return DAMAGE_LAWS[table.get("law", next(iter(DAMAGE_LAWS)))]


def number_of(law: LawDeclaration, laws: Mapping[str, LawDeclaration]) -> int:
    """By which compiled code knows it. 0 stands for no law."""
    return 1 + next(number for number, other in enumerate(laws.values()) if other is law)
