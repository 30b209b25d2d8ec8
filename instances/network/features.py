"""The features that a shop uses, and which of them each method, bound and rule is valid for.

The checker cannot catch a false proof. So nothing is taken to be valid for a feature unless it says so.
"""

from collections.abc import Iterator, Mapping

from paretoshop.instances.errors import InputError
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Job, Machine, Shop

# Each feature is a field of a record. All other fields belong to the plain flexible job shop.
FEATURES: dict[str, tuple[type[Record], str]] = {
    "horizon": (Shop, "horizon"),
    "tariff": (Shop, "tariff"),
    "transport": (Shop, "transport"),
    "buffers": (Shop, "buffers"),
    "speeds": (Machine, "speeds"),
    "shifts": (Machine, "shifts"),
    "downtime": (Machine, "downtime"),
    "changeovers": (Machine, "changeovers"),
    "release": (Job, "release"),
}
# Those of the first release. A later one is decided for each `Support` in turn, and never added here.
FIRST_FEATURES = "horizon tariff transport buffers speeds shifts downtime changeovers release"
Features = Mapping[str, str]  # those in use, each with its name and the first place that uses it


class Support:
    """The features for which something is valid and those for which it is not, as names apart by spaces."""

    declared: list["Support"] = []  # noqa: RUF012 (a test holds each of them against FEATURES)

    def __init__(self, subject: str, valid: str, invalid: str = "") -> None:
        self.subject, self.valid, self.invalid = subject, frozenset(valid.split()), frozenset(invalid.split())
        Support.declared.append(self)

    def covers(self, features: Features) -> bool:
        return self.valid.issuperset(features)

    def lacks(self, features: Features) -> list[str]:
        """Those of the features for which it is not valid, in the user's words."""
        return [place for name, place in features.items() if name not in self.valid]

    def require(self, features: Features, cure: str = 'Use the method "auto" or "cpsat"') -> None:
        if lacking := self.lacks(features):
            raise InputError(f"{self.subject} cannot express {', '.join(lacking)}. {cure}")


def features_of(shop: Shop) -> Features:
    found: dict[str, str] = {}
    for name, (kind, field) in FEATURES.items():
        default = kind.model_fields[field].get_default(call_default_factory=True)
        for record, place in _records(shop, kind):
            if field in record.model_fields_set and getattr(record, field) != default:
                found[name] = f"{name}{place}"
                break
    return found


def _records(shop: Shop, kind: type[Record]) -> Iterator[tuple[Record, str]]:
    if kind is Shop:
        yield shop, ""
    elif kind is Machine:
        yield from ((machine, f' (machine "{machine.name}")') for machine in shop.machines)
    else:
        yield from ((job, f' (job "{job.name}")') for job in shop.jobs)
