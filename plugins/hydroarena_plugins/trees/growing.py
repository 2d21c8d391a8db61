"""Grow least-squares regression trees (Breiman et al., 1984), in compiled code.

The rows are sorted by each feature once for a whole ensemble. A node is a stretch of those sorted
lists, and a split divides the stretch without disturbing its order, so no node sorts anything.

A node has weight w and mean m. If the rows to the left of a cut have weight u and weighted sum s,
the cut lowers the sum of squared errors by (s - u m)^2 w / (u (w - u)).

A tree is a table with a row for each node. The right child follows the left one.
"""

from typing import NamedTuple

import numpy as np

from hydroarena_plugins.compiling import entry_kernel, inner_kernel

# The table's columns. A leaf has 0 for LEFT, and an infinite THRESHOLD. Those from START on serve
# only while the tree grows.
FEATURE, THRESHOLD, LEFT, MEAN, GAIN, START, STOP, CUT, WEIGHT = range(9)
_SAME_VALUE = 1e-7
_TIE = 1 + 1e-10  # rounding must not choose between two features that part the rows alike


class Sample(NamedTuple):
    """The rows that an ensemble learns from, and the space in which one tree grows."""

    columns: np.ndarray
    order: np.ndarray
    """For each feature, all the rows from its lowest value to its highest."""
    rows: np.ndarray
    """The same for the rows that the present tree has drawn, node by node."""
    spare: np.ndarray
    goes_left: np.ndarray
    features: np.ndarray
    """The features' numbers, in the order in which a node tries them."""
    nodes: np.ndarray


def sample_of(features: np.ndarray) -> Sample:
    columns = np.ascontiguousarray(features.T)
    count, n = columns.shape
    return Sample(
        columns=columns,
        order=np.argsort(columns, kind="stable").astype(np.uint32),
        rows=np.empty((count, n + 1), np.uint32),
        spare=np.empty(n + 1, np.uint32),
        goes_left=np.empty(n, np.uint8),
        features=np.arange(count),
        nodes=np.empty((2 * n, WEIGHT + 1)),
    )


@inner_kernel()
def _open(
    node: np.ndarray, start: int, stop: int, rows: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> None:
    """Make a leaf of `rows[start:stop]`."""
    weight = total = 0.0
    for row in rows[start:stop]:
        weight += weights[row]
        total += weights[row] * y[row]
    node[FEATURE], node[THRESHOLD], node[LEFT], node[GAIN] = 0.0, np.inf, 0.0, 0.0
    node[START], node[STOP], node[WEIGHT], node[MEAN] = start, stop, weight, total / weight


@inner_kernel()
def _find_cut(
    node: np.ndarray,
    sample: Sample,
    y: np.ndarray,
    weights: np.ndarray,
    min_leaf: int,
    tried: int,
    state: np.ndarray,
) -> None:
    """Note the best cut on `tried` random features, or on more if all those are constant."""
    start, stop, weight, mean = int(node[START]), int(node[STOP]), node[WEIGHT], node[MEAN]
    if stop - start < 2 * min_leaf:
        return
    features, varied = sample.features, False
    best = 1e-20 * mean * mean  # any less is rounding, in a node whose targets are all equal
    for k in range(len(features)):
        if k >= tried and varied:
            break
        # Knuth's 64-bit congruential generator shuffles the features.
        state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        pick = k + (np.int64(state[0] >> np.uint64(32)) * (len(features) - k) >> 32)
        features[k], features[pick] = features[pick], features[k]
        x, rows = sample.columns[features[k]], sample.rows[features[k], start:stop]
        if x[rows[-1]] <= x[rows[0]] + _SAME_VALUE:
            continue
        varied, left, excess = True, 0.0, 0.0
        for i in range(len(rows) - min_leaf):
            row = rows[i]
            left += weights[row]
            excess += weights[row] * (y[row] - mean)
            if excess * excess > best * _TIE * left * (weight - left) and i + 1 >= min_leaf:
                below, above = np.float64(x[row]), np.float64(x[rows[i + 1]])
                if above > below + _SAME_VALUE:
                    best = excess * excess / (left * (weight - left))
                    node[FEATURE], node[THRESHOLD] = features[k], below / 2 + above / 2
                    node[GAIN], node[CUT] = best * weight, start + i + 1


@inner_kernel()
def _divide(sample: Sample, by: int, start: int, cut: int, stop: int) -> None:
    """Put the left child's rows first in every feature's list, keeping their order."""
    goes_left, spare = sample.goes_left, sample.spare
    for i in range(start, stop):
        goes_left[sample.rows[by, i]] = i < cut
    for feature in range(len(sample.rows)):
        if feature == by:
            continue
        rows, left, right = sample.rows[feature, start:stop], np.uint64(0), np.uint64(0)
        for row in rows:  # written to both sides, as a branch would be mispredicted
            rows[left] = spare[right] = row
            left += np.uint64(goes_left[row])
            right += np.uint64(1) - np.uint64(goes_left[row])
        for j in range(right):
            rows[left + np.uint64(j)] = spare[j]


@entry_kernel()
def grow(
    sample: Sample,
    y: np.ndarray,
    weights: np.ndarray,
    min_leaf: int,
    tried: int,
    splits: int,
    state: np.ndarray,
) -> int:
    """Grow a tree on the rows of positive weight into `sample.nodes`, and count its nodes.

    With a limit on `splits`, the leaf that gains most is split first. 0 means no limit.
    """
    nodes, drawn = sample.nodes, np.uint64(0)
    for feature in range(len(sample.rows)):
        rows, drawn = sample.rows[feature], np.uint64(0)
        for row in sample.order[feature]:
            rows[drawn] = row
            drawn += np.uint64(weights[row] > 0)
    _open(nodes[0], np.int64(0), np.int64(drawn), sample.rows[0], y, weights)
    count, searched, parent = 1, 0, 0
    while not splits or count < 2 * splits + 1:
        while searched < count:
            _find_cut(nodes[searched], sample, y, weights, min_leaf, tried, state)
            searched += 1
        best = 0.0
        for i in range(0 if splits else parent, count):
            if nodes[i, LEFT] == 0 and nodes[i, GAIN] > best:
                parent, best = i, nodes[i, GAIN]
                if not splits:
                    break
        if best == 0:
            break
        node = nodes[parent]
        by, start, cut, stop = int(node[FEATURE]), int(node[START]), int(node[CUT]), int(node[STOP])
        node[LEFT] = count
        _open(nodes[count], start, cut, sample.rows[by], y, weights)
        _open(nodes[count + 1], cut, stop, sample.rows[by], y, weights)
        count += 2
        can_split = cut - start >= 2 * min_leaf or stop - cut >= 2 * min_leaf
        if can_split and count != 2 * splits + 1:
            _divide(sample, by, start, cut, stop)
    for i in range(count):
        if nodes[i, LEFT] == 0:
            nodes[i, THRESHOLD] = np.inf
    return count


@entry_kernel()
def add_leaves(
    nodes: np.ndarray,
    roots: np.ndarray,
    features: np.ndarray,
    share: float,
    at: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add `share` of each tree's prediction to `out`. The trees' tables start at `roots`.

    A block of rows descends together, so that no row waits for another. `at` holds their nodes.
    """
    for root in roots:
        tree = nodes[root:]
        for first in range(0, len(features), len(at)):
            block, moved = features[first : first + len(at)], np.uint64(1)
            for row in range(len(block)):
                at[row] = 0
            while moved:
                moved = np.uint64(0)
                for row in range(len(block)):
                    here = at[row]
                    left = np.uint64(np.int64(tree[here, LEFT]))
                    x = block[row, np.uint64(np.int64(tree[here, FEATURE]))]
                    child = left + np.uint64(x > tree[here, THRESHOLD])
                    at[row] = child + here * np.uint64(left == 0)
                    moved |= left
            for row in range(len(block)):
                out[first + row] += share * tree[at[row], MEAN]


@entry_kernel()
def select(uniform: np.ndarray, count: int, weights: np.ndarray) -> None:
    """Give weight 1 to `count` rows, by selection sampling on the given random numbers."""
    for row in range(len(uniform)):
        taken = uniform[row] * (len(uniform) - row) < count
        weights[row] = taken
        count -= taken
