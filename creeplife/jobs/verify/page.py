"""The verification table: as a report, for the terminal, and as Markdown for the manual."""

import json
import shlex
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby

from creeplife.jobs.verify.measuring import Check, Findings
from creeplife.report.blocks import Block, Folded, Heading, Page, TableBlock, Text
from creeplife.report.inputs import repeat_blocks

FIGURES = ("Published", "Reference", "Ours", "Error", "Allowed")
HOW_TO_READ = (
    "Ours is held to the reference, which was computed independently of our solvers. Where there is no "
    "reference, it is held to the published value. A number in brackets marks a published value that "
    "differs from the reference, and points to the reason."
)
REASONS = "Why published values differ"
SOURCES = "Sources and methods"
MISSING = "Published cases that cannot be reproduced"
MISSING_COLUMNS = ("Case", "What is missing")


def verify_page(verification: Findings) -> Page:
    notes = _notes(verification)
    blocks: list[Block] = [Text(HOW_TO_READ)]
    for group in verification._groups:
        checks = [check for check in verification.checks if check.group == group.name]
        rows = [
            (_case(check), check.quantity, *(cell.replace(" ", "\xa0") for cell in _marked(check, notes)))
            for check in checks
        ]
        table = TableBlock("", ("Case", "Quantity", *FIGURES), rows, [check.passed for check in checks])
        reasons = dict.fromkeys(check.reason for check in checks if check.reason)
        runs = "\n".join(dict.fromkeys(_run(check) for check in checks if check.settings))
        about = [
            Text(f"{group.source} {group.method}".replace("`", "")),
            *[Text(runs, code=True)] * bool(runs),
        ]
        blocks += [Heading(group.title), table, *(Text(f"[{notes[reason]}] {reason}") for reason in reasons)]
        blocks.append(Folded("Source, method and settings", about))
    if missing := _missing(verification):
        unmarked = [(case, lacks.replace("`", "")) for case, lacks in missing]
        blocks += [Heading(MISSING), TableBlock("", MISSING_COLUMNS, unmarked)]
    warnings = [miss_sentence(check) for check in verification.misses]
    return Page("Verification", _answer(verification), warnings, [*blocks, *repeat_blocks()])


def plain_text(verification: Findings) -> str:
    notes, titles = _notes(verification), {group.name: group.title for group in verification._groups}
    width = max(len(check.quantity) for check in verification.checks)

    def line(quantity: str, figures: Sequence[str], result: str) -> str:
        return f"    {quantity:<{width}}{''.join(f'{cell:>12}' for cell in figures)}  {result}".rstrip()

    lines = [line("", FIGURES, "Result")]
    for name, in_group in groupby(verification.checks, lambda check: check.group):
        checks = list(in_group)
        lines.append(f"{titles[name]} ({name})")
        for run, of_run in groupby(checks, _run):
            lines.append(f"  {run}")
            lines += [line(c.quantity, _marked(c, notes), _result(c)) for c in of_run]
        for reason in dict.fromkeys(check.reason for check in checks if check.reason):
            note = f"[{notes[reason]}] Published value differs. {reason}"
            lines += textwrap.wrap(note, len(lines[0]), initial_indent="  ", subsequent_indent="      ")
        lines.append("")
    return "\n".join([*lines, _answer(verification)])


def markdown(verification: Findings) -> str:
    notes, rows = _notes(verification), list[Sequence[str]]()
    for group in verification._groups:
        rows.append((f"**{group.title}**", *[""] * (len(FIGURES) + 2)))
        for check in (check for check in verification.checks if check.group == group.name):
            rows.append((f"`{_run(check)}`", check.quantity, *_marked(check, notes), _result(check)))
    parts = ["## Results", f"{_answer(verification)} {HOW_TO_READ}"]
    parts.append(_markdown_table(("Case", "Quantity", *FIGURES, "Result"), rows))
    if notes:
        listed = "\n".join(f"{number}. {reason}" for reason, number in notes.items())
        parts += [f"## {REASONS}", listed]
    parts.append(f"## {SOURCES}")
    parts += [f"**{g.title}** (group `{g.name}`). {g.source} {g.method}" for g in verification._groups]
    if missing := _missing(verification):
        parts += [f"## {MISSING}", _markdown_table(MISSING_COLUMNS, missing)]
    return "\n\n".join(parts) + "\n"


def miss_sentence(check: Check) -> str:
    published, reference, ours, error, allowed = _figures(check)
    if check.problem:
        found = check.problem
    elif check.error is None:
        found = f"{ours} is not within {allowed}."
    else:
        found = f"{ours} is {error} from {published if check.reference is None else reference}"
        found += f" (allowed: {allowed})."
    return f"{_run(check)}, {check.quantity}: {found}"


def _answer(verification: Findings) -> str:
    count, misses = len(verification.checks), len(verification.misses)
    if count == 1:
        return f"The one check {'misses' if misses else 'passes'}."
    return f"{misses} of {count} checks missed." if misses else f"All {count} checks pass."


def _run(check: Check) -> str:
    """The case and its overrides, as `creeplife run` takes them."""
    values = {
        key: json.dumps(value, separators=(",", ":")).strip('"') for key, value in check.settings.items()
    }
    return " ".join(
        [check.case, *(f"--set {shlex.quote(f'{key}={value}')}" for key, value in values.items())]
    )


def _case(check: Check) -> str:
    """With those of its overrides that are short enough for a table."""
    short = [
        f"{key} = {value}" for key, value in check.settings.items() if not isinstance(value, list | dict)
    ]
    return ", ".join([check.case, *short])


def _figures(check: Check) -> tuple[str, ...]:
    if check.error is None:
        error = "–"
    elif check.relative:
        error = f"{round(100 * check.error, 3) + 0.0:+.3f} %".replace("+0.000", "0.000")
    else:
        error = _number(check.error, 2)
    # Ours gets as many digits as the value beside it, so that the two can be compared by eye.
    aim = check.published if check.reference is None else check.reference
    digits = max(len(f"{abs(aim or 0):.6e}".partition("e")[0].rstrip("0")) - 1, 5)
    return (
        _number(check.published),
        _number(check.reference),
        _number(check.ours, digits),
        error,
        check.allowed,
    )


def _number(value: float | None, digits: int = 7) -> str:
    """Round-off is shown as zero."""
    return "–" if value is None else "0" if abs(value) < 1e-13 else f"{value:.{digits}g}"


def _result(check: Check) -> str:
    return "pass" if check.passed else "MISS"


def _notes(verification: Findings) -> dict[str, int]:
    reasons = dict.fromkeys(check.reason for check in verification.checks if check.reason)
    return {reason: number for number, reason in enumerate(reasons, 1)}


def _marked(check: Check, notes: dict[str, int]) -> tuple[str, ...]:
    """The figures, with the number of its reason beside a published value that differs."""
    published, *others = _figures(check)
    return f"{published} [{notes[check.reason]}]" if check.reason else published, *others


def _missing(verification: Findings) -> list[tuple[str, str]]:
    return [pair for group in verification._groups for pair in group.missing.items()]


def _markdown_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in (columns, *rows))
    return "\n".join([head, "|---" * len(columns) + "|", *body])
