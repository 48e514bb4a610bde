"""A feeder drawn as a tree from its substation."""

from collections import defaultdict
from collections.abc import Hashable, Iterable


def tree_layout(lines: Iterable[tuple[Hashable, Hashable]], root: Hashable) -> dict[Hashable, tuple[float, float]]:
    """Each bus's depth and row. The longest path stays on its row, and every other branch takes a new one."""
    neighbours = defaultdict(list)
    for one, other in lines:
        neighbours[one].append(other)
        neighbours[other].append(one)
    places: dict[Hashable, tuple[float, float]] = {}
    rows = 0
    for start in (root, *neighbours):
        if start in places:
            continue
        order, children, depth = [start], defaultdict(list), {start: 0}
        for bus in order:
            children[bus] = [other for other in dict.fromkeys(neighbours[bus]) if other not in depth]
            depth |= dict.fromkeys(children[bus], depth[bus] + 1)
            order += children[bus]
        reach = dict(depth)
        for bus in reversed(order):
            reach[bus] = max([depth[bus], *(reach[child] for child in children[bus])])
        waiting = [start]
        while waiting:
            bus = waiting.pop()
            places[bus] = depth[bus], -rows
            rows += not children[bus]
            waiting += sorted(children[bus], key=reach.__getitem__)
    return places
