"""What one vertex or link changes in the number of a graph's pieces or cycles."""

from __future__ import annotations

from chromip.methods.general.local.network import CYCLES, VERTEX, Network
from chromip.methods.general.local.state import VISIT, WORK, State
from chromip.search.kernel import inner_kernel


@inner_kernel
def _touched_pieces(net: Network, state: State, counter: int, v: int) -> tuple[int, int]:
    """How many chosen neighbors `v` has, and in how many pieces they lie without it."""
    start, head = net.graphs.start[net.forms.ends[counter, 0] :], net.graphs.head
    chosen, visited, queue = state.form[counter + 1 :], state.visited, state.queue
    state.counter[VISIT] += 2
    sought, seen, degree, pieces = state.counter[VISIT] - 1, state.counter[VISIT], 0, 0
    for j in range(start[v], start[v + 1]):
        if chosen[head[j]] > 0.5:
            visited[head[j]], degree = sought, degree + 1
    visited[v], left = seen, degree
    for j in range(start[v], start[v + 1]):
        if visited[head[j]] == sought:
            queue[0], visited[head[j]], size, at = head[j], seen, 1, 0
            pieces, left = pieces + 1, left - 1
            while at < size and left:
                for i in range(start[queue[at]], start[queue[at] + 1]):
                    u = head[i]
                    if visited[u] != seen and chosen[u] > 0.5:
                        left -= visited[u] == sought
                        queue[size], visited[u], size = u, seen, size + 1
                at += 1
            state.counter[WORK] += 2 * at
    return degree, pieces


@inner_kernel
def _joined_otherwise(net: Network, state: State, counter: int, link: int) -> bool:
    """Whether the other chosen links join this one's ends. The two sides grow in turn, so the smaller sets the cost."""
    start, head = net.graphs.start[net.forms.ends[counter, 0] :], net.graphs.head
    chosen, visited, queue = state.form[counter + 1 :], state.visited, state.queue
    u, v = net.forms.ends[counter + 1 + link]
    state.counter[VISIT] += 2
    mark, other_mark = state.counter[VISIT] - 1, state.counter[VISIT]
    at, stop, way = 0, 1, 1  # one side's queue grows from the front, and the other's from the back
    other_at, other_stop = len(queue) - 1, len(queue) - 2
    queue[at], queue[other_at], visited[u], visited[v] = u, v, mark, other_mark
    while at != stop and u != v:
        state.counter[WORK] += 2
        for j in range(start[queue[at]], start[queue[at] + 1]):
            if chosen[net.graphs.link[j]] > 0.5 and net.graphs.link[j] != link and visited[head[j]] != mark:
                if visited[head[j]] == other_mark:
                    return True
                queue[stop], visited[head[j]], stop = head[j], mark, stop + way
        at, stop, other_at, other_stop = other_at, other_stop, at + way, stop
        mark, other_mark, way = other_mark, mark, -way
    return u == v


@inner_kernel
def counted_with(net: Network, state: State, member: int) -> int:
    """How much higher a member's counter is with it than without. For a link, that is only its share of the rank."""
    counter = net.forms.target[member]
    if net.forms.kind[member] == VERTEX:
        degree, pieces = _touched_pieces(net, state, counter, member - counter - 1)
        return (degree if net.forms.kind[counter] == CYCLES else 1) - pieces
    return 0 if _joined_otherwise(net, state, counter, member - counter - 1) else -1
