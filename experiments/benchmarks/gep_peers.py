"""The peers' side of gep.py: reads one run as JSON, answers with CPU seconds and training RMSE."""

import json
import operator
import random
import sys
import time

import numpy as np

CHROMOSOMES, GENERATIONS, GENES, HEAD, TOURNAMENT = 30, 1000, 3, 8, 3


def rmse(forecast, target):
    error = float(np.sqrt(np.mean((forecast - target) ** 2)))
    return error if np.isfinite(error) else np.inf


def divide(a, b):
    return np.divide(a, b)  # as a plain function, because geppy needs its name in a namespace


def prepare_geppy(features, target, seed):
    import geppy
    from deap import base, creator, tools

    random.seed(seed)
    symbols = geppy.PrimitiveSet("lags", [f"lag{i + 1}" for i in range(features.shape[1])])
    for function in (operator.add, operator.sub, operator.mul, divide):
        symbols.add_function(function, 2)
    symbols.add_ephemeral_terminal("constant", lambda: round(random.uniform(-2, 2), 3))
    creator.create("Cost", base.Fitness, weights=(-1,))
    creator.create("Individual", geppy.Chromosome, fitness=creator.Cost)
    columns = np.ascontiguousarray(features.T)

    box = geppy.Toolbox()
    box.register("evaluate", lambda one: (rmse(geppy.compile_(one, symbols)(*columns), target),))
    box.register("select", tools.selTournament, tournsize=TOURNAMENT)
    box.register("mut_uniform", geppy.mutate_uniform, pset=symbols, ind_pb=0.044, pb=1)
    box.register("mut_invert", geppy.invert, pb=0.1)
    box.register("mut_is", geppy.is_transpose, pb=0.1)
    box.register("mut_ris", geppy.ris_transpose, pb=0.1)
    box.register("mut_gene", geppy.gene_transpose, pb=0.1)
    box.register("cx_one", geppy.crossover_one_point, pb=0.3)
    box.register("cx_two", geppy.crossover_two_point, pb=0.3)
    box.register("cx_gene", geppy.crossover_gene, pb=0.1)

    def run():
        population = [
            creator.Individual(lambda: geppy.Gene(symbols, HEAD), GENES, lambda *genes: sum(genes))
            for _ in range(CHROMOSOMES)
        ]
        population, _ = geppy.gep_simple(population, box, GENERATIONS, n_elites=1, verbose=False)
        return min(one.fitness.values[0] for one in population)

    return run


def prepare_operon(features, target, seed):
    from pyoperon.sklearn import SymbolicRegressor

    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable",
        population_size=CHROMOSOMES,
        generations=GENERATIONS,
        max_length=GENES * (2 * HEAD + 1) + GENES - 1,
        tournament_size=TOURNAMENT,
        objectives=["rmse"],
        optimizer_iterations=0,
        n_threads=1,
        random_state=seed,
    )

    def run():
        model.fit(features, target)
        assert model.stats_["generations"] >= GENERATIONS, "Operon stopped early"
        return rmse(model.predict(features), target)

    return run


def main():
    request = json.load(sys.stdin)
    prepare = {"geppy": prepare_geppy, "operon": prepare_operon}[request["peer"]]
    run = prepare(np.array(request["features"]), np.array(request["target"]), request["seed"])
    start = time.process_time()
    with np.errstate(all="ignore"):
        error = run()
    print(json.dumps([time.process_time() - start, error]))


if __name__ == "__main__":
    main()
