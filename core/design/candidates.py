"""From the user's words to the links that may be chosen."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError, counted, listing, suggestion
from ..network.model import Indices, Network

_ALL_PAIRS_UP_TO = 500
"""Followers. With every pair in its plan a sweep is dense, and cubic in their number."""
_MOST_PAIRS = 2_000_000


def new_inputs(network: Network, names: Iterable[object] | None, *, led: bool) -> Indices:
    """A link to ground for each named follower, or for each that is no input yet."""
    is_input = (network.grounding > 0) & led
    if names is None:
        followers = np.flatnonzero(~is_input)
    else:
        listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
        followers = np.unique(np.array([_follower(network, name) for name in listed], np.intp))
        if taken := [network.followers[i] for i in followers[is_input[followers]]]:
            raise InputError(
                f"Some candidates are inputs already: {listing(taken)}. Leave them out."
            )
    return np.column_stack([followers, np.full_like(followers, len(network.followers))])


def new_edges(network: Network, pairs: Iterable[Any] | None, within: float | None) -> Indices:
    """The listed pairs, or those with no edge yet: all of them, or all `within` a distance."""
    size = len(network.followers)
    if pairs is not None:
        return _listed(network, pairs)
    if within is not None:
        ends = _near(network, within)
    elif size <= _ALL_PAIRS_UP_TO:
        ends = np.column_stack(np.triu_indices(size, 1))
    else:
        raise InputError(
            f"{counted(size, 'follower')} make {size * (size - 1) // 2:,} pairs, and all pairs are "
            f"tried only up to {_ALL_PAIRS_UP_TO} followers. Give a distance with --within, or "
            "list the pairs in --candidates."
        )
    return ends[~np.isin(_keys(ends, size), _keys(network.ends, size))]


def old_edges(network: Network, pairs: Iterable[Any] | None) -> Indices:
    """The places of the edges between the listed pairs, or of all edges."""
    if pairs is None:
        return np.arange(len(network.weights))
    size, listed = len(network.followers), _listed(network, pairs)
    present, wanted = _keys(network.ends, size), _keys(listed, size)
    for a, b in listed[~np.isin(wanted, present)][:1]:
        raise InputError(
            f"There is no edge {network.followers[a]!r}-{network.followers[b]!r} to remove. "
            "List only pairs that are linked."
        )
    return np.flatnonzero(np.isin(present, wanted))


def _follower(network: Network, name: object) -> int:
    text = str(name)
    if text in network.leaders:
        raise InputError(f"The candidate {text!r} is a leader. List only followers.")
    if text not in network.index:
        raise InputError(f"Unknown candidate {text!r}. {suggestion(text, network.index)}")
    return network.index[text]


def _listed(network: Network, pairs: Iterable[Any]) -> Indices:
    ends = []
    for pair in pairs if isinstance(pairs, Iterable) and not isinstance(pairs, str) else [pairs]:
        names = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
        if len(names) != 2 or str(names[0]) == str(names[1]):
            raise InputError(f"The candidate {pair!r} is no pair. Give two different followers.")
        ends.append(sorted(_follower(network, name) for name in names))
    return np.unique(np.array(ends, np.intp).reshape(-1, 2), axis=0)


def _near(network: Network, within: float) -> Indices:
    from scipy.spatial import KDTree  # slow to load

    if unplaced := [name for name in network.followers if name not in network.positions]:
        raise InputError(
            f"A distance needs positions, and there is none for {listing(unplaced)}. "
            "Add them to the network, or list the pairs in --candidates."
        )
    tree = KDTree([(*network.positions[name], 0.0)[:3] for name in network.followers])
    reach = within * (1 + 1e-9)  # a pair at just that distance is in, however it rounds
    pairs = (int(tree.count_neighbors(tree, reach)) - len(network.followers)) // 2
    if pairs > _MOST_PAIRS:
        raise InputError(
            f"{pairs:,} pairs are within {within:g} of each other, and the limit is "
            f"{_MOST_PAIRS:,}. Lower --within."
        )
    ends = tree.query_pairs(reach, output_type="ndarray").astype(np.intp)
    return ends[np.lexsort(ends.T[::-1])]


def _keys(ends: Indices, size: int) -> Indices:
    """One number for each pair, whichever end comes first."""
    keys: Indices = ends.min(axis=1) * size + ends.max(axis=1)
    return keys
