"""Checking that a graph needs so many colors. It uses whole numbers only, and nothing else of chromip.

A graph is given as each vertex's set of neighbors. Each function is true only if `bound` colors are needed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

Neighbors = Sequence[set[int]]


def is_clique(neighbors: Neighbors, bound: int) -> bool:
    return len(neighbors) >= bound and all(u in neighbors[v] for u, v in combinations(range(len(neighbors)), 2))


def holds_mycielskian(neighbors: Neighbors, bound: int, image: Sequence[int], levels: Sequence[int]) -> bool:
    """Whether `image` maps to edges all edges of a generalized Mycielski graph. By Stiebitz, each step adds a color.

    The construction starts from one vertex. A step copies all its vertices in so many levels, joins each copy to the
    neighbors of its original one level down, and joins a new apex to the last level. Steps of no level build a clique.
    """
    size, edges = 1, list[tuple[int, int]]()
    for count in levels:
        apex = size * (count + 1)
        if count < 0 or apex >= len(image):
            return False
        new = [
            (level * size + a, (level + 1) * size + b)
            for level in range(count)
            for u, v in edges
            for a, b in ((u, v), (v, u))
        ]
        new += [(v, apex) for v in range(apex - size, apex)]
        if not all(0 <= image[u] < len(neighbors) and image[v] in neighbors[image[u]] for u, v in new):
            return False
        size, edges = apex + 1, edges + new
    return len(neighbors) > 0 and 1 + len(levels) >= bound


def outweighs_classes(neighbors: Neighbors, bound: int, weights: Sequence[int]) -> bool:
    """Whether `bound - 1` stable sets cannot hold all the weight."""
    if len(weights) != len(neighbors) or min(weights, default=0) < 1:
        return False
    rows = [sum(1 << u for u in near) for near in neighbors]

    def branches(free: int, room: int) -> Iterator[tuple[int, int]]:
        """A stable set has at most one vertex of a clique. Where cliques cannot pay for the weights, branch."""
        left, unpaid, paid = list(weights), free, 0
        while unpaid:
            clique, joinable = [], unpaid
            while joinable:
                clique.append(v := (joinable & -joinable).bit_length() - 1)
                joinable &= rows[v]
            least = min(left[v] for v in clique)
            if (paid := paid + least) > room:
                break
            for v in clique:
                left[v] -= least
                unpaid &= ~((left[v] == 0) << v)
        for v in _highest_first(unpaid):
            free &= ~(1 << v)
            yield free & ~rows[v], room - weights[v]

    stack = [iter([((1 << len(rows)) - 1, (sum(weights) - 1) // (bound - 1))])] if bound > 1 else []
    while stack:  # a stable set can have more vertices than Python's stack has frames
        branch = next(stack[-1], None)
        if branch is None:
            stack.pop()
        elif branch[1] < 0:
            return False
        else:
            stack.append(branches(*branch))
    return True


def _highest_first(members: int) -> Iterator[int]:
    while members:
        yield (v := members.bit_length() - 1)
        members ^= 1 << v


def coloring_clauses(neighbors: Neighbors, k: int) -> Iterator[list[int]]:
    """A CNF that any coloring with k colors satisfies, once its colors are numbered as they first appear.

    It starts with one clause for each vertex, which says that the vertex has a color.
    """
    n = len(neighbors)

    def has(v: int, color: int) -> int:
        return 1 + v * k + color

    def seen(v: int, color: int) -> int:
        """Some vertex up to v has the color."""
        return has(n + v, color)

    def seen_before(v: int, color: int) -> list[int]:
        return [seen(v - 1, color)] if v > 0 else []

    for v in range(n):
        yield [has(v, color) for color in range(k)]
    for v in range(n):
        for color in range(k):
            yield from ([-has(u, color), -has(v, color)] for u in sorted(neighbors[v]) if u < v)
            yield [-seen(v, color), has(v, color), *seen_before(v, color)]
            if color:
                yield [-has(v, color), *seen_before(v, color - 1)]
