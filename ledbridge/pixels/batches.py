"""Working on many strips at once.

For a strip's few hundred values, numpy spends more on a call than on its arithmetic. So the values
of all strips that take the same steps are laid end to end in one flat array, and cut apart after.
"""

from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Levels = NDArray[np.float64]
Array = TypeVar("Array", bound=NDArray[Any])

# A longer batch no longer fits the processor's cache, and gets fresh pages for each of its arrays.
_MOST_VALUES = 12_000


class Batched(Protocol):
    kind: Hashable  # Members of one kind take the same steps.
    length: int  # This counts values, not pixels.


BatchedT = TypeVar("BatchedT", bound=Batched)


def batches(members: Iterable[BatchedT]) -> list[list[BatchedT]]:
    found: list[list[BatchedT]] = []
    filling: dict[Hashable, tuple[list[BatchedT], int]] = {}
    for member in members:
        batch, values = filling.get(member.kind) or ([], 0)
        if not batch or values + member.length > _MOST_VALUES:
            batch, values = [], 0
            found.append(batch)
        batch.append(member)
        filling[member.kind] = batch, values + member.length
    return found


def joined(arrays: Sequence[Array]) -> Array:
    """Flat arrays, end to end. A lone one is not copied."""
    whole: Any = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    return whole  # type: ignore[no-any-return]


def spread(numbers: list[float], lengths: list[int]) -> float | Levels:
    """Repeat each member's number for all of its values. Equal numbers stay one scalar."""
    if numbers.count(numbers[0]) == len(numbers):
        return numbers[0]
    return np.array(numbers, np.float64).repeat(lengths)


def starts_of(lengths: list[int]) -> list[int]:
    return list(accumulate(lengths[:-1], initial=0))
