"""Finds nodes or elements by their numbers and by the names of their sets."""

import numpy as np

from cases.deck.cards import MAX_LABEL, Card, DataLine, canonical, known_as, spelt, whole_number
from cases.deck.notes import Notes
from cases.errors import did_you_mean
from meshes.mesh import Ints

MAX_RANGE = 10_000_000  # of a GENERATE line that also runs past the highest number in use
MAX_MEMBERS = 50_000_000  # of all sets together

_SHIFT = 32


def keys_of(instance: int, numbers: Ints) -> Ints:
    """Numbers made unique across instances."""
    return numbers + (instance << _SHIFT)


def split_keys(keys: Ints) -> tuple[Ints, Ints]:
    """The instance and the number of each key."""
    return keys >> _SHIFT, keys & MAX_LABEL


class Sets:
    """Named sets that may be reopened. Members keep their order and their repeats."""

    def __init__(self, noun: str, instances: list[str]) -> None:
        self._noun = noun
        self._prefixes = [f"{name}." if name else "" for name in instances]
        self._pieces: dict[str, list[Ints]] = {}
        self._spellings: dict[str, str] = {}
        self._size = 0

    def identify(self, name: str, instance: int = 0) -> str:
        return known_as(self._prefixes[instance] + name, self._pieces)

    def __contains__(self, name: str) -> bool:
        return self.identify(name) in self._pieces

    def add(self, name: str, instance: int, members: Ints, line: DataLine) -> None:
        self._size += len(members)
        if self._size > MAX_MEMBERS:
            raise line.error(f"the sets are past the limit of {MAX_MEMBERS:,} members in all")
        identity = canonical(self._prefixes[instance] + name)
        self._spellings.setdefault(identity, spelt(self._prefixes[instance] + name))
        self._pieces.setdefault(identity, []).append(members)

    def get(self, name: str, line: DataLine, instance: int = 0) -> Ints:
        pieces = self._pieces.get(self.identify(name, instance))
        if pieces is None:
            names = list(self._spellings.values())
            listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
            raise line.error(
                f"there is no {self._noun} '{name[:80]}'.{did_you_mean(name[:80], names)}"
                + (f" There are: {listed}" if names else "")
            )
        if len(pieces) > 1:
            pieces[:] = [np.concatenate(pieces)]
        return pieces[0]

    def by_name(self) -> dict[str, Ints]:
        return {self._spellings[key]: np.unique(np.concatenate(parts)) for key, parts in self._pieces.items()}


class Catalogue:
    """The nodes, or the elements. Each is known by its index in `keys`."""

    def __init__(self, noun: str, keys: Ints, instances: list[str], notes: Notes) -> None:
        self.noun = noun
        self.keys = keys
        self.sets = Sets(f"{noun} set", instances)
        self.unsorted: set[str] = set()
        self._order = np.argsort(keys, kind="stable")
        self._sorted = keys[self._order]
        self._names = instances
        self._instances = {canonical(name): index for index, name in enumerate(instances)}
        self._notes = notes

    def describe(self, index: int) -> str:
        instance, number = split_keys(self.keys[index])
        return f"{self.noun} {number}" + (f" of {self._names[instance]}" if instance else "")

    def first_repeat(self) -> int | None:
        repeats = self._order[1:][self._sorted[1:] == self._sorted[:-1]]
        return int(repeats.min()) if len(repeats) else None

    def indices(self, keys: Ints) -> Ints:
        """The index of each key, or -1."""
        places = np.minimum(np.searchsorted(self._sorted, keys), len(self._sorted) - 1)
        return np.where(self._sorted[places] == keys, self._order[places], -1)

    def find(self, text: str, line: DataLine, instance: int = 0) -> Ints:
        """What a field names: a number, INSTANCE.number, or a set."""
        owner, _, tail = text.rpartition(".")
        if whole_number(text) is not None:
            tail = text
        elif whole_number(tail) is not None and known_as(owner, self._instances) in self._instances and owner:
            instance = self._instances[known_as(owner, self._instances)]
        else:
            return self.sets.get(text, line, instance)
        found = self.indices(keys_of(instance, np.array([line.label(tail, f"the {self.noun} number")])))
        if found[0] < 0:
            hint = "; name its instance too, as in Part-1-1.7" * (len(self._names) > 1 and not instance)
            raise line.error(f"{self.noun} {text} is not defined{hint}")
        return found

    def need(self, text: str, line: DataLine, instance: int = 0) -> Ints:
        found = self.find(text, line, instance)
        if not len(found):
            raise line.error(f"the {self.noun} set '{text}' is empty, so this line would do nothing")
        return found

    def read_set(self, card: Card, instance: int) -> None:
        name = card.need(card.keyword)
        source = instance
        if "INSTANCE" in card.parameters:
            wanted = card.need("INSTANCE")
            if (key := known_as(wanted, self._instances)) not in self._instances:
                raise card.error(f"names no instance: '{wanted}'.{did_you_mean(wanted, self._names)}")
            source = self._instances[key]
        self.sets.add(name, instance, np.zeros(0, np.int64), card.head)
        if "UNSORTED" in card.parameters:
            self.unsorted.add(self.sets.identify(name, instance))
        for line in card.lines:
            if "GENERATE" in card.parameters:
                self.sets.add(name, instance, self._generated(line, source), line)
                continue
            fields = [text for text in line.split() if text]
            if all(whole_number(text) is not None for text in fields):
                self.sets.add(name, instance, self._listed(fields, line, source, name), line)
                continue
            for text in fields:
                named = whole_number(text) is None
                members = self.find(text, line, source) if named else self._listed([text], line, source, name)
                self.sets.add(name, instance, members, line)

    def _listed(self, fields: list[str], line: DataLine, instance: int, name: str) -> Ints:
        numbers = np.array([line.label(text, f"the {self.noun} number") for text in fields], np.int64)
        found = self.indices(keys_of(instance, numbers))
        if (found < 0).any():
            self._notes.add(line, f"set {name} lists {self.noun}s that are not defined; they are left out")
        return found[found >= 0]

    def _generated(self, line: DataLine, instance: int) -> Ints:
        fields = line.fields(2, 3, "the first number, the last and a stride for GENERATE")
        first, last, stride = (line.label(text or "1", "each number of a GENERATE range") for text in fields)
        if last < first or not fields[0]:
            raise line.error("a GENERATE range runs from its first number up to its last")
        # Pick from the numbers in use, so that the range itself is never built.
        low, high, top = np.searchsorted(
            self._sorted, keys_of(instance, np.array([first, last + 1, MAX_LABEL + 1]))
        )
        numbers = split_keys(self._sorted[low:high])[1]
        if (last - first) // stride >= MAX_RANGE and high == top and last not in numbers[-1:]:
            raise line.error(
                f"the GENERATE range {first} to {last} is absurd: it runs far past the last {self.noun}"
            )
        return self._order[low:high][(numbers - first) % stride == 0]
