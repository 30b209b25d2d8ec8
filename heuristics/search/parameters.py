"""The constants that steer the memetic search. Most pairs are ranges to draw from."""

from typing import NamedTuple


class Size(NamedTuple):
    strength: float
    steps: float  # a share of a full search's
    effort: float = 0.5  # a share of the most for a short search


class Parameters(NamedTuple):
    # Which search suits. A relaxation's ignored rules may bind these shares of the operations.
    most_bound: float = 0.15
    most_bound_in_trial: float = 0.4
    few_bound: float = 0.1
    little_more: float = 0.05  # that a more specialised search may ignore
    most_relaxations: int = 2  # in a race

    # How searches are sized.
    searches_in_flight: int = 4  # in a run that must repeat, whatever its threads
    longest_plan: float = 3600.0  # seconds; a longer run is planned an hour at a time
    fewest_steps: int = 100
    usual_size: int = 100  # operations, for which the operators state their steps
    short_search: float = 0.04  # of the budget, at the most
    finishing: float = 0.2  # of an annealing's effort, for the operator that goes on from its best
    reheat: float = 0.45  # enough to change a good schedule, and too little to lose it
    descent: float = 0.04  # where jobs block each other, any more heat soon loses a good schedule
    slice_seconds: float = 0.02  # a kernel cannot see that time is up, so it runs for no longer at a time
    temperatures: int = 50  # in a search: few enough to cost nothing, and enough for smooth cooling
    report_seconds: float = 0.06
    report_share: float = 0.03  # of a thread's time, at the most

    # First schedules.
    mixtures: tuple[int, int] = 12, 3  # beyond one for each objective; the latter on a large shop
    large_shop: int = 20_000  # operations
    fewest_projected: int = 2000  # operations; in a smaller shop a search soon does better
    first_share: float = 0.03  # of the time
    suggestions_kept: int = 512

    # The ends come first, since the rest of the front is reached from them. Shares are of all effort.
    early_share: float = 0.8
    usual_share: float = 0.2
    most_share: float = 0.44  # however many ends there are
    time_cost_share: float = 0.32  # lateness is the hardest end, and the one that planners use
    other_share: float = 0.12
    side_weight: float = 0.01  # of the other objectives
    tie_weight: float = 1e-7  # the same in the general annealing, where a small shop has many ties
    longest_chain: float = 0.3  # of the budget, so that the rest of the front can start from there
    first_length: float = 0.002  # of the budget
    growth: int = 4  # of an annealing's length over all before it, so that the short ones cost little
    enough_restarts: int = 3  # annealings of full length, after which an end is in no hurry
    race_share: float = 0.15  # of an end's effort
    race_finishing: float = 0.4  # of a trial, for the general search after a relaxation
    race_strength: float = 0.7  # of an annealing that has so little time
    much_lost: float = 1.05  # by a relaxation, so that the general search gets the next share
    long_finishing: float = 0.5
    cool_annealings: int = 9  # after a long one that leaves few jobs late
    cool_strength: float = 0.4
    cool_length: float = 0.1  # of the budget
    second_chain: int = 2  # after so many, a second thread joins in, unless some job is known to be late

    # An end's population.
    population_first: float = 0.5  # of its share, before the rest of the front
    most_members: int = 24
    founding_share: float = 0.1  # of the budget; so the population's size suits the shop and the time
    spacing: float = 0.5  # at the outset, as a share of the founders' mean distance
    blend: tuple[float, float] = 0.3, 0.7  # the father's share in a child
    new_routes: float = 1.5  # that are drawn for a child, on average

    # Between the ends. Reaches and strides are shares of the front.
    long_share: float = 0.5  # of the effort
    long_share_if_many: float = 0.15  # with more objectives, one place is less of the front
    long_phase: float = 0.8  # of the run; after that the front is only filled
    long_length: float = 0.2  # of the time so far, and of the time left
    long_strength: float = 0.85
    long_reach: float = 0.25  # over which the front's slope is taken
    sweep_reach: float = 0.15
    strides: tuple[float, float] = 0.03, 0.12  # the shortest and the longest
    stride_per_gain: float = 3.0  # a sweep that is far ahead of the front has much of it to improve
    ends_every: float = 0.3  # of the run, between sweeps from the ends
    short_reach: tuple[float, float] = 0.01, 0.2
    spreading_reach: tuple[float, float] = 0.03, 0.2
    sweep: Size = Size(0.35, 0.003, 1)
    resequencing: Size = Size(0, 0.1, 1)
    short_annealings: tuple[Size, ...] = Size(0.25, 0.0007), Size(0.6, 0.006)
    short_tabu_searches: tuple[Size, ...] = Size(0.5, 0.06), Size(0.5, 0.2)
    weighted: float = 0.25  # of the tabu searches, as is the next
    recombined: float = 0.25
    memory: float = 0.1  # of all effort, over which the styles' gains fade
    least_share: float = 0.3  # of an even split, for a style that gains nothing
    tabu_worth: float = 8.0  # of its gains beside an annealing's, which are mostly in sparse parts

    # Scalarisations.
    limit_penalty: float = 50.0  # far above any weight, so that a search ends within the limits
    bounded_weight: float = 0.05  # so that no slack in a bounded objective is wasted
    reach: tuple[float, float] = 0.003, 0.15  # how far bounds move from a known point
    penalties: tuple[float, float] = 1.5, 20
    unmoved_bounds: float = 0.3  # the chance that a bound stays at the known point
    near_the_punctual_end: float = 0.25  # of the searches across the front: planners choose there
    on_an_edge: float = 0.5  # of the bounded searches, with more than two objectives
    by_assignment: float = 0.7  # the chance that an edge is that of the objectives which the modes decide
    least_extent: float = 1e-3  # so that every objective keeps a weight
    close: float = 0.01  # of the front's length
    beyond_reach: float = 3.0  # × an objective's weight
    least_scale: float = 1 / 25  # of an objective's value, while the front has no extent in it


PARAMETERS = Parameters()
