"""The names that the manual shows, with their arguments, and the case keys and flags, are in public.txt.

What stands there is promised: add to it on purpose, and take nothing out. To print it, run this file.
"""

import inspect
import re
import typing
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import creeplife
from cases.schema.case import CaseTables
from creeplife.cli import COMMANDS

OURS = ("creeplife", "cases", "constitutive", "simplified")
MANUAL = " ".join(path.read_text("utf-8") for path in (Path(__file__).parents[2] / "docs").rglob("*.md"))
SHOWN = set(re.findall(r"\b[A-Za-z]\w*", " ".join(re.findall(r"```.*?```|`[^`]*`", MANUAL, re.DOTALL))))
INTERNAL = {"Case": {"tables"}}  # words that the manual uses for something else


def classes_in(hint):
    if inspect.isclass(hint) and not typing.get_args(hint) and hint.__module__.partition(".")[0] in OURS:
        yield hint
    for part in typing.get_args(hint):
        yield from classes_in(part)


def call(name, function):
    signature = inspect.signature(getattr(function, "py_func", function))
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    yield name + str(signature.replace(parameters=bare, return_annotation=signature.empty))
    for result in classes_in(signature.return_annotation):
        yield from attributes(result)


def attributes(kind):
    if issubclass(kind, BaseModel):
        return
    hints = {name: hint for base in kind.__mro__ for name, hint in inspect.get_annotations(base).items()}
    inherited = {*dir(ValueError), *dir(tuple)}
    names = sorted({*dir(kind), *hints} & SHOWN - inherited - INTERNAL.get(kind.__name__, set()))
    label = kind.__name__ if kind.__name__ in SHOWN else "..."
    yield f"class {label}: {' '.join(names)}".strip()
    for name in names:
        member = getattr(kind, name, None)
        if inspect.isfunction(member):
            yield from call(f"{label}.{name}", member)
        hint = member.fget.__annotations__.get("return") if isinstance(member, property) else hints.get(name)
        for other in set(classes_in(hint)) - {kind}:
            yield from attributes(other)


def names(module):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from names(member)
        elif inspect.isclass(member):
            yield f"{module.__name__}.{name}"
            yield from attributes(member)
        else:
            yield from call(f"{module.__name__}.{name}", member)


def keys(table, path="case"):
    table.model_rebuild()
    yield f"[{path}] {' '.join(sorted(table.model_fields))}"
    for name, field in table.model_fields.items():
        for inner in classes_in(field.annotation):
            yield from keys(inner, f"{path}.{name}".removeprefix("case."))


def flags():
    for name, module in COMMANDS.items():
        app = typer.Typer(add_completion=False)
        app.command(name)(import_module(f"creeplife.jobs.{module}").command)
        options = [
            flag for one in typer.main.get_command(app).params for flag in one.opts + one.secondary_opts
        ]
        yield " ".join(["$ creeplife", name, *sorted(flag for flag in options if flag.startswith("-"))])


def public():
    return sorted({*names(creeplife), *keys(CaseTables), *flags()})


def test_what_is_public_is_what_was_promised():
    assert public() == (Path(__file__).parent / "public.txt").read_text("utf-8").splitlines()


if __name__ == "__main__":
    print(*public(), sep="\n")
