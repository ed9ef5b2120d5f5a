"""Finding the critical point of a stress history: where damage, or else creep, would grow fastest."""

from collections.abc import Iterator, Sequence

import numpy as np

from constitutive.material import Material
from constitutive.tensors import mises
from meshes.mesh import Floats
from simplified.replay import History
from simplified.sound import Sound
from simplified.structure import Structure

MOST_VALUES = 20_000_000  # of history; beyond this the less harmed half of the places is dropped


class Tracker:
    """Keeps the history of the places, and adds up their life fraction, or else their creep strain.

    The sums before and after the time `settled` are kept apart, as the history after it may go on for ever.
    """

    def __init__(
        self, structure: Structure, materials: Sequence[Material], settled: float, samples: int
    ) -> None:
        """`materials` neither yield nor expand."""
        self.structure, self.settled = structure, settled
        self.shares = (np.polynomial.legendre.leggauss(samples)[0] + 1) / 2
        self._by_creep = not any(material.can_fail for material in materials)
        self._laws = [
            (places, Sound(material, len(places)))
            for number, material in enumerate(materials)
            if (material.can_fail or self._by_creep)
            and (places := np.flatnonzero(structure.owner == number)).size
        ]
        self.harm, self.peak = np.zeros((2, len(structure.owner))), np.zeros(len(structure.owner))
        self.kept = np.arange(len(structure.owner))
        self.times: list[float] = []
        self._rows: list[Floats] = []
        self._last = np.zeros(0)

    def add(self, time: float, stress: Floats, temperature: Floats) -> None:
        row, start = np.column_stack([stress, temperature]), self.times[-1] if self.times else time
        paused = any(low <= (start + time) / 2 < high for low, high in self.structure.timeline.pauses)
        for share in self.shares if time > start and not paused else ():
            between = self._last + share * (row - self._last)
            for places, law in self._laws:
                gained = law.gains(start, time, between[places, :6], between[places, 6])[self._by_creep]
                self.harm[int(time > self.settled), places] += gained / len(self.shares)
        self.peak, self._last = np.maximum(self.peak, mises(stress)), row
        self.times.append(time)
        self._rows.append(row[self.kept])
        if len(self._rows) * self._rows[-1].size > MOST_VALUES and len(self.kept) > 100:
            order = np.lexsort((self.peak[self.kept], self.harm[:, self.kept].sum(axis=0)))
            chosen = order[len(order) // 2 :]
            self.kept, self._rows = self.kept[chosen], [row[chosen] for row in self._rows]

    def critical(self, repeat_from: float | None) -> Iterator[tuple[int, History]]:
        """The few places that may be the worst, with their histories."""
        harm, chosen = self.harm[:, self.kept], set()
        for places, _ in self._laws:
            of_material = np.flatnonzero(np.isin(self.kept, places))
            scores = [
                score for score in (*harm[:, of_material], harm[:, of_material].sum(axis=0)) if score.any()
            ]
            for score in (scores or [self.peak[self.kept[of_material]]]) if of_material.size else ():
                chosen.add(int(of_material[score.argmax()]))
        for column in sorted(chosen):
            rows = np.array([row[column] for row in self._rows])
            yield int(self.kept[column]), History(np.array(self.times), rows[:, :6], rows[:, 6], repeat_from)
