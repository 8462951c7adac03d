"""Gives one answer to a question that each row of a column answers for itself."""

import numpy as np

from tariffdsl.tables.coded.column import Mask


class Majority:
    """The rows that one run is still for. Every answer that the run has got is true of each of them."""

    def __init__(self, count: int) -> None:
        self.rows: Mask = np.ones(count, np.bool_)
        self._count = count
        # Each of these was outvoted on one question, and needs a run of its own.
        self.minorities: list[Mask] = []

    def answer(self, holds: Mask) -> bool:
        """Return what holds in most of the rows, and set the others aside."""
        yes = int(np.count_nonzero(holds & self.rows))
        answer = 2 * yes >= self._count
        if 0 < yes < self._count:
            self.minorities.append(self.rows & (holds != answer))
            self.rows = self.rows & (holds == answer)
            self._count = max(yes, self._count - yes)
        return answer
