"""Shops with a long chain of assemblies or thousands of tools. Work is counted here, and never timed."""

import paretoshop as ps
from paretoshop.instances.checker import Checker, rules


def shop_of(count, option=lambda _: {}, operation=lambda _: {}, **fields):
    jobs = [
        {
            "name": f"J{at}",
            "operations": [
                {"options": [{"machine": f"M{at % 10}", "time": 5 + at % 7, **option(at)}], **operation(at)}
            ],
        }
        for at in range(count)
    ]
    return ps.Shop(machines=[{"name": f"M{at}"} for at in range(10)], jobs=jobs, **fields)


def test_a_chain_of_assemblies_is_dispatched_in_one_pass():
    """Jobs that gave way to their parts one turn at a time took half a minute for this."""
    count = 6000
    shop = shop_of(count, operation=lambda at: {"after": [f"J{at + 1}"][: count - 1 - at]})
    result = ps.solve(shop, "makespan", method="memetic", evaluations=1, workers=1)
    assert result.values.item() == sum(5 + at % 7 for at in range(count))


def test_of_many_tools_only_those_in_doubt_get_a_profile(monkeypatch):
    tools = [{"name": f"T{at}", "capacity": 1} for at in range(200)]
    shop = shop_of(1000, option=lambda at: {"needs": {f"T{at * 7 % 199}": 1}}, resources=tools)
    [point] = ps.solve(shop, "makespan", method="memetic", evaluations=1, workers=1).points
    profiled, profile = [], rules.resource_use
    monkeypatch.setattr(rules, "resource_use", lambda line, at: profiled.append(at) or profile(line, at))
    assert Checker(shop).judge(point.schedule).feasible and not profiled

    tools[3] |= {"capacity": {"steps": [[0, 1], [1, 0]]}}
    faults = Checker(shop.replace(resources=tools)).judge(point.schedule).faults
    assert profiled == [3] and all('"T3"' in str(fault) for fault in faults) and faults
