"""The features that a shop uses, and which of them each method, bound and rule is valid for.

The checker cannot catch a false proof. So nothing is taken to be valid for a feature unless it says so.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping

from paretoshop.instances.errors import InputError
from paretoshop.instances.jobs import Job, Operation, Option
from paretoshop.instances.objectives import (
    DEFINITIONS,
    Changeovers,
    Energy,
    ModeSum,
    OwnPower,
    PeakPower,
    Term,
    terms_of,
)
from paretoshop.instances.plant import Machine, Resource, Transport
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop

# Each of these features is a field of a record. Other fields change no rule by themselves.
FIELDS: dict[str, tuple[type[Record], str]] = {
    "horizon": (Shop, "horizon"),
    "tariff": (Shop, "tariff"),
    "transport": (Shop, "transport"),
    "buffers": (Shop, "buffers"),
    "speeds": (Machine, "speeds"),
    "shifts": (Machine, "shifts"),
    "downtime": (Machine, "downtime"),
    "changeovers": (Machine, "changeovers"),
    "release": (Job, "release"),
    "now": (Shop, "now"),
    "permutation": (Shop, "permutation"),
    "station": (Transport, "station"),
    "vehicles": (Transport, "vehicles"),
    "unlimited": (Machine, "unlimited"),
    "overtime": (Machine, "overtime"),
    "first_family": (Machine, "family"),
    "switch_off": (Machine, "switch_off"),
    "deadline": (Job, "deadline"),
    "after": (Operation, "after"),
    "own_release": (Operation, "release"),
    "latest_start": (Operation, "latest_start"),
    "min_wait": (Operation, "min_wait"),
    "max_wait": (Operation, "max_wait"),
    "pinned": (Operation, "pinned"),
    "needs": (Option, "needs"),
    "setup_needs": (Option, "setup_needs"),
    "holds": (Option, "holds"),
    "skills": (Resource, "skills"),
    "routes": (Job, "routes"),
    "loads": (Machine, "load_capacity"),
    "whole_changeovers": (Machine, "pausable_changeovers"),
    "sublot": (Operation, "sublot"),
    "drains": (Operation, "drains"),
    "changeover_costs": (Machine, "changeover_costs"),
    "generation": (Shop, "generation"),
    "peak_interval": (Shop, "peak_interval"),
    "peak_so_far": (Shop, "peak_so_far"),
}
# These are features only while an objective has such a term.
_COUNTED_BY: dict[str, Callable[[Term], bool]] = {
    "switch_off": lambda term: isinstance(term, Energy),
    "changeover_costs": lambda term: term == Changeovers(priced=True),
    "generation": lambda term: isinstance(term, OwnPower | PeakPower),
    "peak_interval": lambda term: isinstance(term, PeakPower),
    "peak_so_far": lambda term: isinstance(term, PeakPower),
}
# These are features while they are measured, also as parts of a sum; and so are "amounts" and "sums".
_OBJECTIVES = ("weighted_earliness", "start_deviation", "reassignments", "peak_power", "carbon")
FEATURES = (*FIELDS, *_OBJECTIVES, "amounts", "sums", "repeated_options")
Features = Mapping[str, str]  # those in use, each with its name and the first place that uses it


class Support:
    """The features for which something is valid and those for which it is not, as names apart by spaces.

    Each is written out, so that a new feature is decided for every `Support` in turn. One that is in
    neither list counts as invalid.
    """

    declared: list["Support"] = []  # noqa: RUF012 (a test holds each of them against FEATURES)

    def __init__(self, subject: str, valid: str, invalid: str = "") -> None:
        self.subject = subject
        self.valid, self.invalid = frozenset(valid.split()), frozenset(invalid.split())
        Support.declared.append(self)

    def covers(self, features: Features) -> bool:
        return self.valid.issuperset(features)

    def lacks(self, features: Features) -> list[str]:
        """Those of the features for which it is not valid, in the user's words."""
        return [place for name, place in features.items() if name not in self.valid]

    def require(self, features: Features, cure: str = 'Use the method "auto" or "cpsat"') -> None:
        if lacking := self.lacks(features):
            raise InputError(f"{self.subject} cannot express {', '.join(lacking)}. {cure}")


def features_of(shop: Shop, objectives: Iterable[str] = ()) -> Features:
    """The features of the shop's rules, and those that these objectives add."""
    found: dict[str, str] = {}
    for name, (kind, field) in FIELDS.items():
        if (kind is Operation and field not in shop.operation_fields) or (
            kind is Option and not shop.resources
        ):
            continue  # without a pass over a large shop
        default = kind.model_fields[field].get_default(call_default_factory=True)
        for record, place in _records(shop, kind):
            if field in record.model_fields_set and getattr(record, field) != default:
                found[name] = f"{field}{place}"
                break
    if shop.repeats_machines:
        place = next(place for each, place in _operations(shop) if each.repeats_a_machine)
        found["repeated_options"] = f"several options on one machine{place}"
    terms, named = set[Term](), {DEFINITIONS[name]: name for name in _OBJECTIVES}
    for objective in objectives:
        if objective in shop.sums:
            found.setdefault("sums", f'the sum "{objective}"')
        for _, term in terms_of(shop, objective):
            terms.add(term)
            if term in named:
                found[named[term]] = f"the objective {named[term]}"
            elif isinstance(term, ModeSum) and term.name:
                found.setdefault("amounts", f'the amount "{term.name}"')
    unused = {name for name, counts in _COUNTED_BY.items() if not any(map(counts, terms))}
    return {name: place for name, place in found.items() if name not in unused}


def _records(shop: Shop, kind: type[Record]) -> Iterator[tuple[Record, str]]:
    if kind is Shop:
        yield shop, ""
    elif kind is Transport:
        yield from [(shop.transport, "")] if shop.transport else []
    elif kind is Machine:
        yield from ((machine, f' (machine "{machine.name}")') for machine in shop.machines)
    elif kind is Job:
        yield from ((job, f' (job "{job.name}")') for job in shop.jobs)
    elif kind is Resource:
        yield from ((resource, f' (resource "{resource.name}")') for resource in shop.resources)
    elif kind is Operation:
        yield from _operations(shop)
    else:
        yield from ((option, place) for each, place in _operations(shop) for option in each.options)


def _operations(shop: Shop) -> Iterator[tuple[Operation, str]]:
    for job in shop.routed_jobs:
        for number, operation in enumerate(job.operations, 1):
            yield operation, f' (job "{job.name}", operation {number})'
