"""Fit Oak Ridge's Hastelloy N rods, predict its pressurised tubes, and rewrite docs/validation.md.

Nothing is fitted to the tubes.
"""

import csv
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

import creeplife

DATA = Path(__file__).parent / "data"
RODS = DATA / "hastelloy-n-rods.csv"
TEMPLATE = DATA / "validation-page.txt"
DOCS = Path(__file__).parents[1] / "docs"
BORE = 0.540  # in
YOUNG = 24_800.0  # ksi, which is 171 GPa
MPA = 6.894757  # in a ksi


@dataclass(frozen=True)
class Tube:
    test: str
    wall: float
    hoop: float
    life: float
    strain: float  # per cent


@dataclass(frozen=True)
class Candidate:
    name: str
    law: Literal["kachanov", "omega"]
    damage: dict[str, float]


MODELS = [
    Candidate("Kachanov, largest principal stress", "kachanov", {"alpha": 1.0}),
    Candidate("Kachanov, Mises stress", "kachanov", {"alpha": 0.0}),
    Candidate("Omega", "omega", {}),
]
STRAINS: tuple[Literal["small", "large"], ...] = ("small", "large")

Fits = dict[tuple[str, str], creeplife.Fit]  # by law and strain
Lives = dict[tuple[str, str], np.ndarray]  # the tubes', by model and strain


def read_tubes() -> list[Tube]:
    with (DATA / "hastelloy-n-tubes.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(line for line in file if not line.startswith("#")))
    return [Tube(name, *map(float, numbers)) for name, *numbers in rows[1:]]


def tube_life(tube: Tube, material: Path, damage: dict[str, float], strain: str) -> float:
    """A closed tube does not creep along its axis, so a ring in plane strain stands for it."""
    case = {
        "units": {"stress": "ksi", "length": "in"},
        "mesh": {
            "model": "axisymmetric",
            "shape": "box",
            "origin": [BORE / 2, 0],
            "size": [tube.wall, tube.wall],
            "divisions": [2, 1],
        },
        "material": {"file": str(material), "young": YOUNG, "poisson": 0.3, "damage": damage},
        "fix": [{"on": "y0", "uy": 0}, {"on": "y1", "uy": 0}],
        "load": {"on": "x0", "pressure": 2 * tube.wall * tube.hoop / (BORE + 2 * tube.wall)},
        "solve": {"strain": strain},
    }
    result = creeplife.run(case, threads=1)
    if result.life is None:
        raise SystemExit(f"Tube {tube.test} gave no life at {strain} strain: {result.message}")
    return result.life


def predict(tubes: list[Tube]) -> tuple[Fits, Lives]:
    fits: Fits = {}
    lives: Lives = {}
    with tempfile.TemporaryDirectory() as folder:
        for model, strain in product(MODELS, STRAINS):
            fit = fits[model.law, strain] = creeplife.fit(RODS, law=model.law, strain=strain)
            material = fit.save(folder, report=False)
            lives[model.name, strain] = np.array(
                [tube_life(tube, material, model.damage, strain) for tube in tubes]
            )
    return fits, lives


def mean(ratios: np.ndarray) -> float:
    return float(np.exp(np.log(ratios).mean()))


def table(headings: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def constants_table(fits: Fits) -> str:
    rows = []
    for (law, strain), fit in fits.items():
        values = (
            f"{name.partition('.')[2]} = {constant.value:.4g}" for name, constant in fit.constants.items()
        )
        rows.append([f"`{law}`", strain, ", ".join(values)])
    return table(["`--law`", "`--strain`", "constants, in ksi and hours"], rows)


def page(tubes: list[Tube], fits: Fits, lives: Lives) -> str:
    plain = fits["kachanov", "small"]
    low, high = plain.material["fitted"]["stress"]
    within = np.array([low <= tube.hoop <= high for tube in tubes])
    ratios = {key: predicted / [tube.life for tube in tubes] for key, predicted in lives.items()}
    means = {key: mean(ratio[within]) for key, ratio in ratios.items()}
    scatter = plain.summary()["scatter_factor"]["life"]
    principal, mises = (ratios[MODELS[index].name, "small"][within] for index in (0, 1))
    by_model = (
        [
            model.name,
            *(
                f"**{mean(chosen):.1f}** ({chosen.min():.1f} to {chosen.max():.1f})"
                for chosen in (ratios[model.name, strain][within] for strain in STRAINS)
            ),
            *(f"{mean(ratios[model.name, strain]):.1f}" for strain in STRAINS),
        ]
        for model in MODELS
    )
    shown = list(product((MODELS[0].name, MODELS[1].name), STRAINS))
    by_tube = (
        [
            tube.test + " *" * (not within[row]),
            f"{MPA * tube.hoop:.0f}",
            f"{tube.strain:g}",
            f"{tube.life:g}",
            *(f"{float(f'{lives[key][row]:.3g}'):g}" for key in shown),
        ]
        for row, tube in enumerate(tubes)
    )
    return TEMPLATE.read_text(encoding="utf-8").format(
        principal=mean(principal),
        mises=mean(mises),
        best=min(means.values()),
        worst=max(means.values()),
        most=principal.max(),
        scatter=scatter,
        below_band=(principal > scatter).sum(),
        count=within.sum(),
        low=MPA * low,
        high=MPA * high,
        on_stress=mean(principal) ** (1 / plain.constants["damage.k"].value),
        most_on_stress=principal.max() ** (1 / plain.constants["damage.k"].value),
        models=table(
            [
                "law and rupture stress",
                *(f"{strain} strain" for strain in STRAINS),
                f"all {len(tubes)}: small",
                "large",
            ],
            by_model,
        ),
        constants=constants_table(fits),
        tubes=table(
            [
                "test",
                "hoop stress, MPa",
                "hoop strain, %",
                "measured, h",
                "σ1, small",
                "σ1, large",
                "Mises, small",
                "Mises, large",
            ],
            by_tube,
        ),
    )


def draw(tubes: list[Tube], lives: Lives, path: Path) -> None:
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    measured = [tube.life for tube in tubes]
    for axes, strain in zip(figure.subplots(1, 2, sharey=True), STRAINS, strict=True):
        axes.loglog([0.3, 3e4], [0.3, 3e4], "k--", linewidth=1, label="Equal")
        for model, marker in zip(MODELS, "osx", strict=True):
            axes.loglog(measured, lives[model.name, strain], marker, fillstyle="none", label=model.name)
        axes.set(title=f"{strain.capitalize()} strain", xlabel="Measured life (h)")
    figure.axes[0].set_ylabel("Predicted life (h)")
    figure.axes[1].legend(loc="lower right")
    figure.savefig(path, dpi=100)


def main() -> None:
    tubes = read_tubes()
    fits, lives = predict(tubes)
    draw(tubes, lives, DOCS / "images" / "validation.png")
    (DOCS / "validation.md").write_text(page(tubes, fits, lives), encoding="utf-8", newline="\n")
    print(f"Wrote {DOCS / 'validation.md'}")


if __name__ == "__main__":
    main()
