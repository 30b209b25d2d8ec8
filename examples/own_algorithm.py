"""An algorithm of your own on paretoshop's decoders and operators: NSGA-II with immigrants."""

import numpy as np

import paretoshop as ps


def with_immigrants(search: ps.Search) -> None:
    genomes = search.population(60)  # warm starts, if there are any, and random genomes
    values = search.evaluate(genomes)
    while search.running:
        mothers, fathers = genomes[search.rng.integers(60, size=(2, 25))]
        children = search.mutate(search.cross(mothers, fathers), rate=0.3)
        newcomers = np.vstack([children, search.random(10)])
        genomes = np.vstack([newcomers, genomes])
        values = np.vstack([search.evaluate(newcomers), values])
        survivors = ps.best_first(values)[:60]
        genomes, values = genomes[survivors], values[survivors]


if __name__ == "__main__":
    for method in with_immigrants, "nsga2":
        result = ps.solve("workshop", ["makespan", "cost"], method=method, evaluations=30_000, seed=1)
        print(result.method, result.values.tolist())
