"""Is the error that mesh.accuracy states honest? Each part is run again on far finer meshes.

usage: python scripts/mesh_honesty.py FOLDER first-failure|rupture [PART...]

It prints the tables of docs/accuracy.md. Finished runs are kept in FOLDER, and reused.
"""

import hashlib
import json
import logging
import sys
from pathlib import Path
from typing import Any

import creeplife

Keys = dict[str, Any]
ASKED = {"first-failure": 0.02, "rupture": 0.05}
ASKED_IN_3D, FINER = 0.05, 5  # the reference asks for so many times less error
MOST_UNKNOWNS, MOST_IN_3D = 8000, 30_000  # a long crack would take hours past these
COLUMNS = (
    *("part", "unknowns", "time (h)", "stated error (%)"),
    *("reference's unknowns", "time (h)", "stated error (%)", "true error (%)"),
)
METAL = {"library": "mar-m-246"}
ELASTIC = {"young": 164e3, "poisson": 0.3}
DUCTILE = ELASTIC | {"creep": {"a": 1e-22, "m": 8}, "damage": {"law": "ductility", "ductility": 0.2}}
STEEL = ELASTIC | {"creep": {"a": 2e-16, "m": 5}, "damage": {"b": 2e-13, "k": 4, "alpha": 0.5}}
QUARTER = [{"where": {"x": 0}, "ux": 0}, {"where": {"y": 0}, "uy": 0}]

# Each outline is a rectangle less some discs and rectangles, in gmsh's language.
OUTLINES = {
    "hole": ((0, 0, 15, 40), "Disk(2) = {0, 0, 0, 3};"),
    "ellipse": ((0, 0, 20, 40), "Disk(2) = {0, 0, 0, 8, 4};"),
    "two-holes": ((0, 0, 24, 40), "Disk(2) = {0, 0, 0, 4}; Disk(3) = {12, 5, 0, 3};"),
    "fillet": ((0, 0, 14, 40), "Rectangle(2) = {8, -10, 0, 20, 25, 2};"),
    "groove": ((0, 0, 8, 16), "Disk(2) = {12, 0, 0, 6};"),
    "slot": ((0, 0, 18, 36), "Rectangle(2) = {-7, -2.5, 0, 14, 5, 2.4};"),
    "shoulder": ((0, 0, 12, 30), "Rectangle(2) = {7, -10, 0, 20, 22, 3};"),
    "nick": ((0, 0, 6, 15), "Disk(2) = {6, 0, 0, 0.9};"),
    "waist": ((0, 0, 9, 24), "Disk(2) = {11, 0, 0, 5};"),
    "keyway": ((0, 0, 10, 24), "Rectangle(2) = {7.5, -3, 0, 10, 6, 1.5};"),
    "eye": ((0, 0, 12, 30), "Disk(2) = {0, 0, 0, 6};"),
    "scallop": ((0, 0, 10, 26), "Disk(2) = {12, 0, 0, 4};"),
    "flaw": ((0, 0, 9, 20), "Disk(2) = {0, 0, 0, 4, 2.5};"),
    "lug": ((0, 0, 11, 26), "Disk(2) = {0, 0, 0, 4.5};"),
    "edge": ((0, 0, 9, 22), "Disk(2) = {9.5, 0, 0, 3};"),
    "undercut": ((0, 0, 8, 20), "Rectangle(2) = {5.5, -3.5, 0, 10, 7, 2.2};"),
    "pore": ((0, 0, 8, 18), "Disk(2) = {0, 0, 0, 3.2};"),
    "link": ((0, 0, 13, 28), "Disk(2) = {0, 0, 0, 4.2};"),
    "neck": ((0, 0, 8, 20), "Disk(2) = {9.5, 0, 0, 3.7};"),
    "relief": ((0, 0, 9, 22), "Rectangle(2) = {6.6, -2.8, 0, 10, 5.6, 2};"),
    "cavity": ((0, 0, 10, 20), "Disk(2) = {0, 0, 0, 4};"),
}


def geometry(folder: Path, name: str, degrees: float = 0) -> str:
    (x, y, width, height), cuts = OUTLINES[name]
    lines = [
        'SetFactory("OpenCASCADE");',
        f"Rectangle(1) = {{{x}, {y}, 0, {width}, {height}}}; {cuts}",
        "BooleanDifference(9) = { Surface{1}; Delete; }",
        f"{{ Surface{{2:{1 + cuts.count(';')}}}; Delete; }};",
    ]
    if degrees:
        lines.append(f"Extrude {{{{0, 1, 0}}, {{0, 0, 0}}, -{degrees} * Pi / 180}} {{ Surface{{9}}; }}")
    path = folder / f"{name}-{degrees}.geo"
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def pulled(mesh: Keys, end: float, stress: float, material: Keys = METAL) -> Keys:
    load = {"where": {"y": end}, "pressure": -stress}
    return {"mesh": mesh, "material": material, "fix": QUARTER, "load": load}


def tube(divisions: list[int], **more: Any) -> Keys:
    """A slice of a long tube, open at its ends."""
    mesh = {
        "model": "axisymmetric",
        "shape": "box",
        "origin": [10, 0],
        "size": [10, 2],
        "divisions": divisions,
    }
    held = {"fix": {"on": "y0", "uy": 0}, "tie": {"on": "y1", "direction": "uy"}}
    return {"mesh": mesh, "material": METAL, **held, "load": {"on": "x0", "pressure": 190}} | more


def parts(folder: Path) -> dict[str, tuple[Keys, Keys]]:
    """Each part's case, and that of its reference, which starts from another mesh."""

    def drawn(name: str, model: str, stress: float, material: Keys = METAL) -> tuple[Keys, Keys]:
        mesh, end = {"model": model, "file": geometry(folder, name)}, OUTLINES[name][0][3]
        return pulled(mesh, end, stress, material), pulled(mesh | {"cell_size": 2.5}, end, stress, material)

    def notched(shape: str, model: str, stress: float, **keys: Any) -> tuple[Keys, Keys]:
        mesh = {"model": model, "shape": shape, **keys}
        return pulled(mesh | {"across": 4}, 30, stress), pulled(mesh | {"across": 7}, 30, stress)

    def weld(divisions: list[int]) -> Keys:
        mesh = {
            "model": "axisymmetric",
            "shape": "box",
            "origin": [20, 0],
            "size": [8, 24],
            "divisions": divisions,
        }
        # Where two metals meet a surface the stress has no limit, so the damage needs a length.
        soft = METAL | {"where": {"y": [0, 4]}, "creep": {"a": 1.1e-25}, "damage": {"b": 5e-25, "length": 1}}
        parent = METAL | {"where": {"y": [4, 24]}, "damage": {"length": 1}}
        return tube(divisions, mesh=mesh, material=[soft, parent]) | {
            "load": [{"on": "x0", "pressure": 60}, {"on": "y1", "pressure": -250}]
        }

    def bent(divisions: list[int]) -> Keys:
        mesh = {"model": "plane-stress", "shape": "box", "size": [30, 6], "divisions": divisions}
        fix = [{"on": "x0", "ux": 0}, {"on": "x1", "uy": 0}]
        return {"mesh": mesh, "material": METAL, "fix": fix, "load": {"on": "y1", "pressure": 6}}

    def heated(divisions: list[int]) -> Keys:
        faces = [{"on": "x0", "temperature": 860}, {"on": "x1", "temperature": 940}]
        metal = METAL | {"expansion": 1.6e-5, "conductivity": 25}
        heat = {"heat": {"boundary": faces}, "temperature": {"initial": 900}, "units": {"temperature": "C"}}
        return tube(divisions, material=metal, **heat)

    def turned(name: str, stress: float, material: Keys = METAL) -> tuple[Keys, Keys]:
        """A quarter in tetrahedra, against the axisymmetric part."""
        solid = pulled(
            {"model": "solid", "file": geometry(folder, name, 90)}, OUTLINES[name][0][3], stress, material
        )
        cuts = [*QUARTER, {"where": {"z": 0}, "uz": 0}]
        return solid | {"fix": cuts}, drawn(name, "axisymmetric", stress, material)[1]

    ring = {"model": "solid", "shape": "elliptic-plate", "inner": [10, 10], "outer": [20, 20], "height": 5}
    solid_tube = tube([], mesh=ring | {"divisions": [2, 6, 1]}, load={"on": "inner", "pressure": 190}) | {
        "fix": [*QUARTER, {"on": "bottom", "uz": 0}],
        "tie": {"on": "top", "direction": "uz"},
    }
    return {
        "Plate with a hole": drawn("hole", "plane-stress", 220),
        "Plate with an elliptic hole": drawn("ellipse", "plane-stress", 150),
        "Plate with staggered holes": drawn("two-holes", "plane-stress", 170),
        "Shaft with a fillet": drawn("fillet", "axisymmetric", 90),
        "Grooved bar": drawn("groove", "axisymmetric", 180),
        "Bar with a 1 mm notch, 3 mm deep": notched(
            "notched-bar", "axisymmetric", 120, notch_radius=1, notch_depth=3
        ),
        "Notched plate, plane strain": notched("notched-plate", "plane-strain", 180),
        "Pipe with a soft weld": (weld([2, 6]), weld([5, 12])),
        "Beam in bending": (bent([5, 2]), bent([12, 3])),
        "Tube with heat through its wall": (heated([3, 1]), heated([10, 2])),
        "Grooved bar, solid": turned("groove", 180),
        "Thick tube, from bricks": (solid_tube, tube([10, 2])),
        "Slot, plane strain, ductile": drawn("slot", "plane-strain", 90, DUCTILE),
        "Shoulder, steel": drawn("shoulder", "axisymmetric", 45, STEEL),
        "Nicked bar, brittle": drawn("nick", "axisymmetric", 200),
        "Nicked bar, ductile": drawn("nick", "axisymmetric", 130, DUCTILE),
        "Bar with a cavity, steel": drawn("cavity", "axisymmetric", 110, STEEL),
        "Waisted bar, solid, brittle": turned("waist", 130),
        "Keyed shaft, brittle": drawn("keyway", "axisymmetric", 130),
        "Keyed shaft, ductile": drawn("keyway", "axisymmetric", 75, DUCTILE),
        "Eye, steel": drawn("eye", "plane-stress", 50, STEEL),
        "Eye, ductile": drawn("eye", "plane-stress", 60, DUCTILE),
        "Slot, plane stress, steel": drawn("slot", "plane-stress", 70, STEEL),
        "Scalloped plate, plane strain, steel": drawn("scallop", "plane-strain", 90, STEEL),
        "Bar with a flaw, ductile": drawn("flaw", "axisymmetric", 110, DUCTILE),
        "Bar with a cavity, solid, brittle": turned("cavity", 220),
        "Lug, brittle": drawn("lug", "plane-stress", 150),
        "Lug, ductile": drawn("lug", "plane-stress", 75, DUCTILE),
        "Edge notch in plane strain, steel": drawn("edge", "plane-strain", 80, STEEL),
        "Edge notch in plane strain, brittle": drawn("edge", "plane-strain", 170),
        "Bolt's undercut, ductile": drawn("undercut", "axisymmetric", 70, DUCTILE),
        "Bolt's undercut, steel": drawn("undercut", "axisymmetric", 60, STEEL),
        "Bar with a pore, ductile": drawn("pore", "axisymmetric", 125, DUCTILE),
        "Bolt's undercut in a solid, brittle": turned("undercut", 130),
        "Waisted solid, ductile": turned("waist", 80, DUCTILE),
        "Shouldered solid, steel": turned("shoulder", 45, STEEL),
        # Refining was tuned on the parts above, and never on those below.
        "New: link, brittle": drawn("link", "plane-stress", 190),
        "New: link, steel": drawn("link", "plane-stress", 65, STEEL),
        "New: link in plane strain, ductile": drawn("link", "plane-strain", 105, DUCTILE),
        "New: necked plate, ductile": drawn("neck", "plane-stress", 85, DUCTILE),
        "New: necked bar, steel": drawn("neck", "axisymmetric", 70, STEEL),
        "New: relief groove, brittle": drawn("relief", "axisymmetric", 150),
        "New: relief groove, ductile": drawn("relief", "axisymmetric", 80, DUCTILE),
        "New: necked solid, brittle": turned("neck", 150),
        "New: necked solid, ductile": turned("neck", 85, DUCTILE),
        "New: relief groove in a solid, steel": turned("relief", 70, STEEL),
    }


def summary(case: Keys, accuracy: float, most: int, stop: str, folder: Path) -> Keys:
    keys = {"mesh.accuracy": accuracy, "mesh.max_unknowns": most, "solve.stop": stop}
    changed = creeplife.load_case(case, keys)
    path = folder / f"{hashlib.sha256(json.dumps(changed.data).encode()).hexdigest()[:16]}.json"
    if not path.exists():
        path.write_text(json.dumps(creeplife.run(changed, threads=1).summary()))
    return dict(json.loads(path.read_text()))


def row(name: str, case: Keys, finer: Keys, stop: str, folder: Path) -> list[str]:
    asked = (ASKED_IN_3D, MOST_IN_3D) if case["mesh"]["model"] == "solid" else (ASKED[stop], MOST_UNKNOWNS)
    run = summary(case, *asked, stop, folder)
    reference = summary(finer, ASKED[stop] / FINER, 3 * MOST_UNKNOWNS, stop, folder)
    cells = [name]
    for result in (run, reference):
        error = result["mesh"]["error"]
        cells += [
            f"{result['dof']:,}",
            f"{result['time']:.5g}",
            "none" if error is None else f"{100 * error:.2f}",
        ]
    return [*cells, f"{100 * (run['time'] / reference['time'] - 1):+.2f}"]


def main(folder: Path, stop: str, chosen: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    for name, cases in parts(folder).items():
        if not chosen or any(word in name for word in chosen):
            print("|", " | ".join(row(name, *cases, stop, folder)), "|", flush=True)


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("creeplife").setLevel(logging.INFO)
    main(Path(sys.argv[1]).absolute(), sys.argv[2], sys.argv[3:])
