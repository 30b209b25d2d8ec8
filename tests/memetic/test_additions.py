"""The kernels for any shop, held against the reference evaluator and the checker."""

import numpy as np

from paretoshop.heuristics.engine.additions import flatten_additions, load
from paretoshop.heuristics.engine.layout import flatten, new_plan
from paretoshop.heuristics.engine.measure import new_terms
from paretoshop.heuristics.engine.measure_any import measure_any, new_events
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.dispatch import dispatch_leniently
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.objectives import available_objectives

from support.mixed_shops import mixed_shop


def mixed_networks(seeds, **options):
    for seed in seeds:
        shop = mixed_shop(seed, **options)
        yield seed, compile_shop(shop, names := list(available_objectives(shop))), names


def test_every_term_has_the_reference_value():
    compared = 0
    for seed, network, names in mixed_networks(range(120), chance=0.5):
        if solution := dispatch_leniently(network):
            shop, values = flatten(network), np.zeros(len(names), np.int64)
            load(network, solution, plan := new_plan(shop))
            terms, events = new_terms(network, names), new_events(network)
            measure_any(shop, flatten_additions(network), plan, terms, events, values)
            assert values.tolist() == measure(network, solution, names).tolist(), (seed, names)
            compared += 1
    assert compared > 60
