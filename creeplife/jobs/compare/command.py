"""creeplife compare"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from creeplife.terminal import common
from creeplife.terminal.progress import solver_progress

if TYPE_CHECKING:
    from creeplife.jobs.compare.result import Comparison

WORDS = ("Quantity", "Method", "Cautions")  # the columns that are set to the left


def command(
    case: common.CaseArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output folder. Default: NAME-comparison.")
    ] = None,
    settings: common.Settings = None,
    probe: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Where to compare cycles. Default: the most stressed probe."),
    ] = None,
    json: common.Json = False,
    threads: common.Threads = None,
    accuracy: common.Accuracy = None,
    report: common.Report = True,
    figures: common.Figures = None,
) -> None:
    """Set the quick methods beside finite elements."""
    from cases.load import load_case
    from cases.overrides import parse_settings

    loaded = load_case(case, parse_settings(settings or []) | common.given({"mesh.accuracy": accuracy}))

    from creeplife.jobs.compare.api import compare
    from creeplife.jobs.compare.run import ComparisonInterrupted
    from creeplife.saving.output import json_text

    folder, tables = out or common.default_folder(case, "comparison"), loaded.tables
    try:
        with solver_progress(tables.solve.end_time, tables.units.time) as progress:
            comparison = compare(
                loaded,
                folder,
                probe=probe,
                threads=threads,
                report=report,
                figures=figures,
                progress=progress,
            )
    except ComparisonInterrupted as stop:
        comparison = stop.comparison
    common.warn(comparison.result.warnings)
    print(
        json_text(comparison.summary())
        if json
        else _readable(comparison, folder / "report.html" if report else folder)
    )
    why = comparison.result.message if comparison.status == "failed" else "The run was interrupted."
    common.exit_if_unfinished(comparison.status, why, folder, comparison.result.warnings)


def _readable(comparison: "Comparison", saved: Path) -> str:
    from creeplife.jobs.compare.table import answer, comparison_table, reasons, stress_facts
    from creeplife.terminal.text import aligned, wrapped

    table, notes = comparison_table(comparison)
    right = [place for place, name in enumerate(table.columns) if name not in WORDS]
    lines = [comparison.result.case.title, *wrapped(answer(comparison), "  ", "    "), ""]
    lines += aligned([table.columns, *table.rows], right) if table.rows else []
    lines += [line for note in notes for line in wrapped(note, "  ", "    ")]
    lines += ["", *(f"  {label}: {value}" for label, value in stress_facts(comparison))]
    for methods, reason in reasons(comparison):
        lines += wrapped(f"Not used: {methods}. {reason}", "  ", "    ")
    return "\n".join([*lines, f"  Results: {saved}"])
