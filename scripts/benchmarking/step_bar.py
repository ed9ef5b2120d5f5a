"""An eighth of the notched bar as a STEP file, with its case and some changes to it."""

import subprocess
import sys
from pathlib import Path

# In a process of its own, since a child's peak memory counts its parent's.
DRAW = """
import gmsh, math
gmsh.initialize()
cad = gmsh.model.occ
bar = cad.addCylinder(0, 0, 0, 0, 0, 30, 10, angle=math.pi / 2)
cad.cut([(3, bar)], [(3, cad.addTorus(0, 0, 0, 10, 3))])
cad.synchronize()
gmsh.write("bar.step")
"""
CASE = """
mesh = { model = "solid", file = "bar.step" }
material = { library = "mar-m-246" }
fix = [{ where = { x = 0 }, ux = 0 }, { where = { y = 0 }, uy = 0 }, { where = { z = 0 }, uz = 0 }]
load = [{ where = { z = 30 }, pressure = -120 }]
"""
GRADED = ["mesh.cell_size=5", "mesh.local=[{ at = [0, 0, 0], radius = 7, cell_size = 1.2 }]"]
DUCTILE = [
    "load.pressure=-80",
    'material={young=164e3, poisson=0.3, creep={a=1e-22, m=8}, damage={law="ductility", ductility=0.2}}',
]


def write(folder: Path) -> str:
    subprocess.run([sys.executable, "-c", DRAW], cwd=folder, check=True, capture_output=True)
    (folder / "bar.toml").write_text(CASE)
    return "bar.toml"
