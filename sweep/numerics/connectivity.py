"""Who joins whom, worked out while tracing: orders that give a narrow band, and tables that assemble it."""

from collections.abc import Iterable, Sequence


def neighbours_of(count: int, pairs: Iterable[Sequence[int]]) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for i, j in pairs:
        neighbours[i].append(j)
        neighbours[j].append(i)
    return neighbours


def levels(neighbours: Sequence[Sequence[int]], roots: Iterable[int]) -> list[int]:
    """The nodes that `roots` reach, breadth first and the least connected first (Cuthill and McKee)."""
    order = list(roots)
    seen = set(order)
    for node in order:
        fresh = sorted(set(neighbours[node]) - seen, key=lambda other: (len(neighbours[other]), other))
        seen.update(fresh)
        order += fresh
    return order


def from_far_corner(neighbours: Sequence[Sequence[int]]) -> list[int]:
    """All nodes, each connected piece level by level from one of its extremities."""
    order: dict[int, None] = {}
    for node in range(len(neighbours)):
        if node not in order:
            corner = levels(neighbours, [levels(neighbours, [node])[-1]])[-1]
            order |= dict.fromkeys(levels(neighbours, [corner]))
    return list(order)
