"""A genetic algorithm over strings of bits, for a cost that is expensive to compute."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

Chromosome = tuple[bool, ...]

_TOURNAMENT = 3
_RETRIES = 10


@dataclass(frozen=True)
class Evolution:
    """A genetic algorithm with tournament selection, uniform crossover, bit flips and elitism."""

    population: int
    generations: int
    crossover_rate: float
    mutation_rate: float
    elites: int
    max_evaluations: int

    def run(
        self,
        cost: Callable[[Chromosome], float],
        founders: Sequence[Chromosome],
        density: float,
        seed: int,
    ) -> dict[Chromosome, float]:
        """Run the evolution, and return the cost of every chromosome tried. Each is computed once.

        Random chromosomes with a share `density` of their bits on join the founders.
        """
        rng, costs = random.Random(seed), dict[Chromosome, float]()
        members = list(founders[: self.population])
        while len(members) < self.population:
            members.append(tuple(rng.random() < density for _ in founders[0]))
        for generation in range(self.generations + 1):
            if generation:
                members = self._breed(members, costs, rng)
            for member in members:
                if len(costs) == self.max_evaluations:
                    return costs
                if member not in costs:
                    costs[member] = cost(member)
        return costs

    def _breed(
        self, parents: list[Chromosome], costs: dict[Chromosome, float], rng: random.Random
    ) -> list[Chromosome]:
        def select() -> Chromosome:
            return min(rng.choices(parents, k=_TOURNAMENT), key=costs.__getitem__)

        children = sorted(dict.fromkeys(parents), key=costs.__getitem__)[: self.elites]
        while len(children) < self.population:
            # A child that was met before teaches nothing, and its copies would take over.
            for _ in range(_RETRIES):
                child = select()
                if rng.random() < self.crossover_rate:
                    pairs = zip(child, select(), strict=True)
                    child = tuple(a if a == b or rng.random() < 0.5 else b for a, b in pairs)
                child = tuple([bit != (rng.random() < self.mutation_rate) for bit in child])
                if child not in costs and child not in children:
                    break
            children.append(child)
        return children
