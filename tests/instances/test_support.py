"""Every feature is decided by every method, bound and rule, and every field is a feature or plain."""

import importlib
import pkgutil

import pytest

import paretoshop as ps
from paretoshop.instances import jobs, plant, shop
from paretoshop.instances.network.features import FEATURES, FIELDS, Support, features_of
from paretoshop.instances.records import Record

from support.shops import small_shop

# Fields that change no rule by themselves: they name, price or belong to a feature.
PLAIN = {
    "Shop": "name source objectives time_unit start idle_window auxiliary_power machines jobs resources "
    "carbon sums time_zone",
    "Machine": "name power idle_power setup_power cost_rate",
    "Job": "name due weight material_cost operations earliness_weight info",
    "Operation": "name family pausable options id planned",
    "Option": "machine time setup power defect_rate amounts",
    "Planned": "machine start speed",
    "Speed": "speed power",
    "Shifts": "period open",
    "SwitchOff": "time energy",
    "Transport": "power times empty_power",
    "Buffer": "machines capacity",
    "Tariff": "period prices",
    "Profile": "period steps",
    "Resource": "name capacity overrides",
}


def test_every_field_is_a_feature_or_plain():
    modules = {module.__name__ for module in (shop, jobs, plant)}
    records = [kind for kind in Record.__subclasses__() if kind.__module__ in modules]
    fields = {(kind, field) for kind in records for field in kind.model_fields}
    plain = {(getattr(shop, kind), field) for kind, listed in PLAIN.items() for field in listed.split()}
    assert fields == plain | set(FIELDS.values())


def test_everything_has_decided_on_every_feature():
    for module in pkgutil.walk_packages(ps.__path__, "paretoshop."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    assert Support.declared
    for support in Support.declared:
        assert sorted([*support.valid, *support.invalid]) == sorted(FEATURES), support.subject


def test_what_is_not_listed_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(Support, "declared", [])
    features = features_of(small_shop({"A": [("M1", 1)]}, machines={"M1": {"downtime": [[1, 2]]}}, horizon=9))
    assert Support("a rule", "horizon downtime").covers(features)
    with pytest.raises(ps.InputError, match=r'a rule cannot express downtime \(machine "M1"\)'):
        Support("a rule", "horizon").require(features)
