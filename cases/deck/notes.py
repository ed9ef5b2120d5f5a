"""What the user should know of a deck: how it was read, and all that stops it."""

from collections.abc import Iterable
from types import TracebackType

from cases.deck.cards import DataLine, Fault, spelt
from cases.errors import InputError

MAX_LISTED = 40
MAX_FAULTS = 1000  # reading stops here


class Notes:
    """Each thing is said once, where it first arose."""

    def __init__(self) -> None:
        self._places: dict[str, DataLine] = {}
        self.obstacles = Obstacles()

    def add(self, line: DataLine, text: str) -> None:
        self._places.setdefault(spelt(text), line)

    def all(self) -> tuple[str, ...]:
        return tuple(f"{at.file.name}, line {at.position}: {text}" for text, at in self._places.items())


class Obstacles:
    """`with obstacles:` records a fault of the deck and goes on, so that all can be listed at once."""

    def __init__(self) -> None:
        self._found: dict[str, list[DataLine]] = {}
        self._excused: set[DataLine] = set()
        self._count = 0
        # Once part of the model is lost, a missing set or section is no fault of its own.
        self.incomplete = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        if isinstance(error, Fault):
            self.add(error)
        return isinstance(error, Fault)

    def excuse(self, lines: Iterable[DataLine]) -> None:
        """Later faults on these lines only follow from one that is listed."""
        self._excused.update(lines)

    def add(self, fault: Fault) -> None:
        self._count += 1
        follows = self.incomplete and "not supported" not in fault.reason
        follows |= bool(self._found) and "belongs to no element" in fault.reason
        if fault.line not in self._excused and not follows:
            self._found.setdefault(fault.reason, []).append(fault.line)
        if self._count > MAX_FAULTS or "past the limit" in fault.reason:
            self.refuse()

    def refuse(self) -> None:
        """Raise all that were found, if any."""
        listed = []
        for reason, found in sorted(self._found.items(), key=lambda item: item[1][0][1:]):
            first, *others = dict.fromkeys(found)
            again = [f"{at.position}" + f" of {at.file.name}" * (at.file != first.file) for at in others[:8]]
            again += [f"and {len(others) - 8} more"] * (len(others) > 8)
            lines = f" (also on line{'s' * (len(others) > 1)} {', '.join(again)})" if others else ""
            listed.append(f"{first.place}: {reason}{lines}")
        if len(listed) > 1:
            rest = [f"and {len(listed) - MAX_LISTED} more"] * (len(listed) > MAX_LISTED)
            listed = [f"{len(listed)} things stop this deck:", *listed[:MAX_LISTED], *rest]
        if listed:
            raise InputError("\n  ".join(listed))
