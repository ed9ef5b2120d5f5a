"""The reference values: one TOML file in groups/ for each group of checks.

A group's `method` says where its references and tolerances come from. A tolerance follows from the solver's
stated accuracy, the mesh or the source's digits. It is never widened to admit a result.
"""

# ruff: noqa: RUF012  # pydantic copies mutable defaults

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from cases.errors import InputError, did_you_mean
from cases.schema.base import Pair, Positive, Table

FOLDER = Path(__file__).parent / "groups"
# These come first, and any other file of the folder after them.
FIRST = ("uniaxial", "families", "structures", "notch", "reference-stress", "benchmarks", "nasa")


class ReferenceColumn(Table):
    """A published column of cases/data, whose last row is the history's last."""

    file: str
    name: str
    scale: float = 1.0
    skip: list[int] = []  # rows, counted from 1


class Target(Table):
    """One row of the verification table."""

    quantity: str
    # What is run: a case, built in or among the group's, with `settings` as overrides; or a function of
    # simplified.reference_stress with them as arguments.
    case: str | None = None
    function: str | None = None
    settings: dict[str, Any] = {}
    # What is read: "life", "first_failure", "failure_x", a column of the history, or a path into the
    # summary such as "summary.mesh.error"; from a function, "stress", "limit_stress" or "factor".
    read: str
    time: float | Literal["first_failure"] | None = None  # default: the end
    rate_from: float | None = None  # the mean rate from this time to the end
    change_from: float | None = None  # the change from this time to the end
    per: float | Literal["life"] = 1.0  # divides what is read
    # What it is held to: the reference, or where there is none the published value or column.
    published: float | None = None
    column: ReferenceColumn | None = None
    reference: float | None = None
    relative: Positive | None = None
    absolute: Positive | None = None
    between: Pair | None = None
    reason: str | None = None  # a key of the group's reasons

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.need_one("case", "function")
        self.need_one("relative", "absolute", "between")
        if self.between is None and not self.given("reference", "published", "column"):
            raise ValueError("give a reference, a published value or a column")
        return self

    @property
    def name(self) -> str:
        return self.case or self.function or ""


class CheckGroup(Table):
    format: Literal[1]
    name: str
    title: str
    source: str
    method: str
    check: list[Target]
    cases: dict[str, dict[str, Any]] = {}  # the keys of cases that only this group runs
    reasons: dict[str, str] = {}  # why a published value differs from the reference
    missing: dict[str, str] = {}  # published cases that cannot be rerun, and what they lack


def load_groups() -> list[CheckGroup]:
    names = dict.fromkeys([*FIRST, *sorted(path.stem for path in FOLDER.glob("*.toml"))])
    texts = {name: (FOLDER / f"{name}.toml").read_text("utf-8") for name in names}
    return [CheckGroup(name=name, **tomllib.loads(text)) for name, text in texts.items()]


def choose(groups: Sequence[CheckGroup], names: Sequence[str]) -> list[CheckGroup]:
    """The groups, each cut down to the checks that `names` ask for: whole groups, cases or functions."""
    known = {group.name for group in groups} | {target.name for group in groups for target in group.check}
    for name in names:
        if name not in known:
            raise InputError(
                f"{name}: no verification has this name.{did_you_mean(name, known)} Give a group "
                f"({', '.join(group.name for group in groups)}) or a case of the verification table"
            )
    chosen = []
    for group in groups:
        if not names or group.name in names:
            chosen.append(group)
        elif targets := [target for target in group.check if target.name in names]:
            chosen.append(group.model_copy(update={"check": targets, "missing": {}}))
    return chosen
