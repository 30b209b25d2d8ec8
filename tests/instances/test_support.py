"""Every feature is decided by every method, bound and rule, and every field is a feature or plain."""

import ast
import importlib
import pkgutil
from pathlib import Path

import pytest

import paretoshop as ps
from paretoshop.instances import jobs, plant, shop
from paretoshop.instances.network.features import FEATURES, FIELDS, Support, features_of
from paretoshop.instances.records import Record

from support.shops import small_shop

# Fields that change no rule by themselves: they name, price or belong to a feature.
PLAIN = {
    "Shop": "name source objectives time_unit start idle_window auxiliary_power machines jobs resources "
    "carbon sums time_zone variation feed_in",
    "Machine": "name power idle_power setup_power cost_rate",
    "Job": "name due weight material_cost operations earliness_weight info",
    "Operation": "name family pausable options id planned variation size",
    "Option": "machine time setup power defect_rate amounts max_time",
    "Route": "name operations material_cost",
    "Planned": "machine start speed",
    "Speed": "speed power",
    "Shifts": "period open",
    "SwitchOff": "time energy",
    "Transport": "power times empty_power",
    "Buffer": "machines capacity",
    "Tariff": "period prices known_until",
    "Profile": "period steps",
    "Resource": "name capacity overrides",
}


def test_every_field_is_a_feature_or_plain():
    modules = {module.__name__ for module in (shop, jobs, plant)}
    records = [kind for kind in Record.__subclasses__() if kind.__module__ in modules]
    fields = {(kind, field) for kind in records for field in kind.model_fields}
    plain = {(getattr(ps, kind), field) for kind, listed in PLAIN.items() for field in listed.split()}
    assert fields == plain | set(FIELDS.values())


def undecided(support, features=FEATURES):
    """The features that it lists never or twice, and the names that are no feature."""
    return set(features) ^ support.valid ^ support.invalid


def test_everything_has_decided_on_every_feature():
    for module in pkgutil.walk_packages(ps.__path__, "paretoshop."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    assert Support.declared
    for support in Support.declared:
        assert not undecided(support), support.subject
        assert not support.valid & support.invalid, support.subject
        assert undecided(support, [*FEATURES, "a_new_feature"]) == {"a_new_feature"}


def test_no_list_of_features_is_shared():
    """With a shared list, one word would make a new feature valid for many arguments."""
    calls = [
        (path, node)
        for folder in ("instances", "fronts", "exact", "heuristics", "bridge", "paretoshop")
        for path in (Path(__file__).parents[2] / folder).rglob("*.py")
        if "Support(" in (text := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Support"
    ]
    assert calls
    for path, call in calls:
        lists = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
        assert all(isinstance(each, ast.Constant) for each in lists), f"{path}, line {call.lineno}"


def test_what_is_not_listed_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(Support, "declared", [])
    features = features_of(small_shop({"A": [("M1", 1)]}, machines={"M1": {"downtime": [[1, 2]]}}, horizon=9))
    assert Support("a rule", "horizon downtime").covers(features)
    with pytest.raises(ps.InputError, match=r'a rule cannot express downtime \(machine "M1"\)'):
        Support("a rule", "horizon").require(features)
