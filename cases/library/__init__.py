"""The library: each material is one material file in this folder."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from cases.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from cases.material_file import MaterialFile

FOLDER = Path(__file__).parent


def library_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


@cache
def library_material(name: str) -> "MaterialFile":
    from cases.material_file import read_material_file

    names = library_names()
    if name.lower() not in names:
        raise InputError(
            f"library: no material '{name}'.{did_you_mean(name, names)} It has: {', '.join(names)}"
        )
    path = FOLDER / f"{name.lower()}.toml"
    return replace(read_material_file(path, path.read_text("utf-8")), name=name.lower())
