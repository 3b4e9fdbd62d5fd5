"""A long sequence, of which one chunk is in memory at a time."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import Any, TypeVar

Item = TypeVar("Item")


class Chunked(Sequence[Item]):
    """Chunks of the given sizes, end to end. It keeps the last one, so go through it in order."""

    def __init__(self, sizes: Iterable[int], load: Callable[[int], Sequence[Item]]) -> None:
        self._firsts, self._load = [0, *accumulate(sizes)], load
        self._held: dict[int, Sequence[Item]] = {}

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, which: Any) -> Any:
        if isinstance(position := range(len(self))[which], range):
            return [self[each] for each in position]
        number = bisect_right(self._firsts, position) - 1
        if number not in self._held:
            self._held.clear()
            self._held[number] = self._load(number)
        return self._held[number][position - self._firsts[number]]
