"""The mesh of each round, and the two ways to the next: bisection, or meshing a solid's geometry again."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cases.case import Case
from cases.errors import blame
from cases.meshing import meshed_to
from cases.refined import needs_first_nodes, refined_case, starting_case
from meshes.files import STEP_SUFFIXES
from meshes.mesh import Floats, Mesh
from meshes.refinement import Refinement, as_simplices, bisect
from meshes.refinement.sizes import size_field

Arrays = dict[str, np.ndarray]
SMALLEST_FACTOR = {2: 0.5, 3: 0.6}  # on a cell's size in one round
NO_FIELD = np.zeros((0, 4, 4))
_FIXES_ITS_MESH = r"Transfinite|Layers|Recombin|\bMesh\s+\d|Merge\s*\"[^\"]*\.msh"


def can_mesh_again(case: Case) -> bool:
    """Bisection spreads far in tetrahedra: a new mesh of the same fineness has about a third of the nodes."""
    table = case.tables.mesh
    if table is None or table.model != "solid" or needs_first_nodes(case.tables):
        return False
    if table.file is None:
        return table.shape == "pipe-branch"
    if table.file.suffix.lower() == ".geo":
        return not re.search(_FIXES_ITS_MESH, table.file.read_text(errors="replace"))
    return table.file.suffix.lower() in STEP_SUFFIXES


@dataclass(frozen=True)
class Bisected:
    start: Case
    refinement: Refinement

    @property
    def case(self) -> Case:
        return refined_case(self.start, self.refinement)

    @property
    def mesh(self) -> Mesh:
        return self.refinement.mesh

    def finer(self, factors: Floats) -> "Bisected":
        dimension = self.mesh.dimension
        cuts = np.ceil(-dimension * np.log2(np.maximum(factors, SMALLEST_FACTOR[dimension])) - 0.25)
        cuts[factors.argmin()] = max(cuts.max(), 1)
        return replace(self, refinement=bisect(self.refinement, cuts.astype(np.int64)))

    def snapshot(self) -> Arrays:
        refinement, weights = self.refinement, self.refinement.weights
        rows = {"weights": weights.data, "columns": weights.indices, "starts": weights.indptr}
        return rows | {"cells": refinement.cells, "roots": refinement.roots, "sides": refinement.sides}

    def restored(self, saved: Arrays) -> "Bisected":
        first = self.refinement.first
        shape = (len(saved["starts"]) - 1, len(first.points))
        weights = sparse.csr_array((saved["weights"], saved["columns"], saved["starts"]), shape=shape)
        return replace(
            self, refinement=Refinement(first, weights, saved["cells"], saved["roots"], saved["sides"])
        )


@dataclass(frozen=True)
class Remeshed:
    case: Case
    field: Floats  # the sizes that gmsh was given; none for the first mesh

    @property
    def mesh(self) -> Mesh:
        assert self.case._refined_mesh is not None
        return self.case._refined_mesh

    def finer(self, factors: Floats) -> "Remeshed":
        return self.restored({"field": size_field(self.mesh, np.maximum(factors, SMALLEST_FACTOR[3]))})

    def snapshot(self) -> Arrays:
        return {"field": self.field}

    def restored(self, saved: Arrays) -> "Remeshed":
        if not len(field := saved["field"]):
            return self
        return Remeshed(replace(self.case, _refined_mesh=meshed_to(self.case.tables, field)), field)


Stage = Bisected | Remeshed


def first_stage(case: Case) -> Stage:
    if can_mesh_again(case):
        with blame("mesh"):
            return Remeshed(replace(case, _refined_mesh=meshed_to(case.tables, NO_FIELD)), NO_FIELD)
    start = starting_case(case)
    assert start._refined_mesh is not None
    return Bisected(start, as_simplices(start._refined_mesh))
