"""Where the relaxations through time apply. Asking loads no solver and no kernel."""

from paretoshop.exact.bounds.lower_bounds import BOUNDS
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import MAKESPAN, Energy, ModeSum, PeakPower, QualityLoss, Term, TimeCost

LAGRANGIAN = Support(
    "the Lagrangian relaxation",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills whole_changeovers drains changeover_costs "
    "generation peak_interval peak_so_far",
    invalid="routes loads sublot",
)
_MOST_PERIODS = 1_000_000  # of all machines together, that calendars and tariffs alone call for


def can_price(network: Network, objectives: tuple[str, ...]) -> bool:
    """Whether the Lagrangian relaxation holds, and may tell more than the assignment problem."""
    if not (network.exact and BOUNDS.covers(network.features) and LAGRANGIAN.covers(network.features)):
        return False
    curves = [network.curve(term) for term in network.terms_in_use if isinstance(term, Energy)]
    changes = sum(len(curve.starts) - 1 for curve in curves)
    if changes or prices_peak(network):
        changes += 2 * sum(len(calendar.opens) for calendar in set(network.calendars))
    fits = changes * network.machine_count <= _MOST_PERIODS
    return fits and any(needs_time(network, name) for name in objectives)


def prices_peak(network: Network) -> bool:
    """With own power or a meter's interval, the peak may lie below a weighted mean of the draw."""
    return PeakPower() in network.terms_in_use and {"generation", "peak_interval"}.isdisjoint(
        network.features
    )


def needs_time(network: Network, objective: str) -> bool:
    """Whether it matters to the objective when each job runs, and not just when the last one ends."""
    return any(_is_timed(network, term) for _, term in network.terms[objective])


def is_modelled(network: Network, objective: str) -> bool:
    """Whether the Lagrangian relaxation knows more of the objective than its least value."""
    return needs_time(network, objective) or any(
        term == MAKESPAN or isinstance(term, ModeSum | QualityLoss | Energy)
        for _, term in network.terms[objective]
    )


def _is_timed(network: Network, term: Term) -> bool:
    if isinstance(term, Energy):
        return len(network.curve(term).starts) > 1 or bool(network.idle_power.any())
    return (isinstance(term, PeakPower) and prices_peak(network)) or (
        isinstance(term, TimeCost) and term.join == "sum"
    )
