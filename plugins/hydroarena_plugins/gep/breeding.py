"""Selection and the genetic operators of gene expression programming, compiled.

A chromosome is a row of symbols: its genes, end to end. Every operator keeps functions out of
the tails, so every child is a valid formula. `state` is the random generator's one-word state.
"""

from typing import NamedTuple

import numpy as np

from hydroarena_plugins.compiling import entry_kernel, inner_kernel
from hydroarena_plugins.gep.symbols import FIRST_TERMINAL

_LONGEST_TRANSPOSON = 3
_TOURNAMENT = 3


class Alphabet(NamedTuple):
    """The length of a gene's head, and the numbers of functions, features and constants."""

    head: int
    functions: int
    features: int
    constants: int


class Rates(NamedTuple):
    """The operators' probabilities.

    They are per symbol for mutation, per pair for recombination, and otherwise per chromosome.
    """

    mutation: float
    inversion: float
    is_transposition: float
    ris_transposition: float
    gene_transposition: float
    one_point: float
    two_point: float
    gene_recombination: float


@inner_kernel()
def _next(word: np.uint64) -> np.uint64:
    """Take a step of Knuth's 64-bit congruential generator."""
    return word * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@inner_kernel()
def _share(word: np.uint64) -> float:
    """Make a uniform number from a word's top 53 bits."""
    return np.int64(word >> np.uint64(11)) * 2.0**-53


@inner_kernel()
def _uniform(state: np.ndarray) -> float:
    state[0] = _next(state[0])
    return _share(state[0])


@inner_kernel()
def _below(state: np.ndarray, limit: int) -> int:
    return int(_uniform(state) * limit)


@entry_kernel()
def mutate(chromosome: np.ndarray, alphabet: Alphabet, rate: float, state: np.ndarray) -> None:
    """Mutate symbols at random. In a head, half of the mutations give a function.

    All the constants together count as one terminal.
    """
    word = state[0]  # kept in a register, as most symbols need only this one draw
    for i in range(len(chromosome)):
        word = _next(word)
        if _share(word) >= rate:
            continue
        state[0] = word
        if i % (2 * alphabet.head + 1) < alphabet.head and _uniform(state) < 0.5:
            chromosome[i] = _below(state, alphabet.functions)
        else:
            terminal = _below(state, alphabet.features + (alphabet.constants > 0))
            if terminal == alphabet.features:
                terminal += _below(state, alphabet.constants)
            chromosome[i] = FIRST_TERMINAL + terminal
        word = state[0]
    state[0] = word


@inner_kernel()
def _any_gene(chromosome: np.ndarray, head: int, state: np.ndarray) -> int:
    """Pick a gene at random, and return the position at which it starts."""
    length = 2 * head + 1
    return _below(state, len(chromosome) // length) * length


@inner_kernel()
def _invert(chromosome: np.ndarray, head: int, state: np.ndarray) -> None:
    """Reverse a random stretch of one gene's head."""
    gene = _any_gene(chromosome, head, state)
    i = gene + _below(state, head - 1)
    j = i + 1 + _below(state, gene + head - i - 1)
    while i < j < gene + head:
        chromosome[i], chromosome[j] = chromosome[j], chromosome[i]
        i, j = i + 1, j - 1


@inner_kernel()
def _transpose(chromosome: np.ndarray, head: int, to_root: bool, state: np.ndarray) -> None:
    """Transpose a short sequence of symbols into a gene's head, whose last symbols drop off.

    IS takes any sequence to any place but the root. RIS takes one that starts with a function
    of that head to the root.
    """
    gene = _any_gene(chromosome, head, state)
    end = gene + head
    if to_root:
        source, place = gene + _below(state, head), gene
        while source < end and chromosome[source] >= FIRST_TERMINAL:
            source += 1
        if source == end:
            return
    else:
        source, place = _below(state, len(chromosome)), gene + 1 + _below(state, head - 1)
    size = 1 + int(_uniform(state) * _LONGEST_TRANSPOSON)
    while size > end - place or size > len(chromosome) - source:
        size -= 1
    # The sequence may overlap its destination, so it waits in one word, 20 bits a symbol.
    sequence = 0
    for i in range(size):
        sequence |= chromosome[source + i] << (20 * i)
    for i in range(end - place - size):
        chromosome[end - 1 - i] = chromosome[end - 1 - i - size]
    for i in range(size):
        chromosome[place + i] = (sequence >> (20 * i)) & 0xFFFFF


@inner_kernel()
def _swap(first: np.ndarray, i: int, second: np.ndarray, j: int, size: int) -> None:
    for k in range(size):
        first[i + k], second[j + k] = second[j + k], first[i + k]


@inner_kernel()
def _select(costs: np.ndarray, state: np.ndarray) -> int:
    winner = _below(state, len(costs))
    for _ in range(_TOURNAMENT - 1):
        rival = _below(state, len(costs))
        if costs[rival] < costs[winner]:
            winner = rival
    return winner


@entry_kernel()
def breed(
    parents: np.ndarray,
    costs: np.ndarray,
    children: np.ndarray,
    alphabet: Alphabet,
    rates: Rates,
    state: np.ndarray,
) -> None:
    """Fill `children` with the next generation. The first is the best parent, unchanged.

    Of parents with the same cost, all but one get an infinite cost. Otherwise copies of one
    formula soon fill a small population, and the search stalls.
    """
    count, size = parents.shape
    head, length = alphabet.head, 2 * alphabet.head + 1
    elite = 0
    for i in range(count):
        if costs[i] <= costs[elite]:  # a tie goes to the newcomer, so that silent symbols drift
            elite = i
        for twin in range(i):
            if costs[twin] == costs[i]:
                costs[twin] = np.inf
    for i in range(count):
        parent, child = _select(costs, state) if i else elite, children[i]
        for k in range(size):
            child[k] = parents[parent, k]
        if i == 0:
            continue
        mutate(child, alphabet, rates.mutation, state)
        if _uniform(state) < rates.inversion:
            _invert(child, head, state)
        for root in range(2):
            if _uniform(state) < (rates.ris_transposition if root else rates.is_transposition):
                _transpose(child, head, root == 1, state)
        if _uniform(state) < rates.gene_transposition and size > length:
            gene = length * (1 + _below(state, size // length - 1))
            while gene:
                _swap(child, gene, child, gene - length, length)
                gene -= length
        if i % 2:
            continue
        mate = children[i - 1]
        if _uniform(state) < rates.one_point:
            cut = 1 + _below(state, size - 1)
            _swap(child, cut, mate, cut, size - cut)
        if _uniform(state) < rates.two_point:
            cut = 1 + _below(state, size - 2)
            _swap(child, cut, mate, cut, 1 + _below(state, size - 1 - cut))
        if _uniform(state) < rates.gene_recombination:
            gene = _any_gene(child, head, state)
            _swap(child, gene, mate, gene, length)
