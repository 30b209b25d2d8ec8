"""The annealing's constants. Kernels are compiled with them."""

from typing import NamedTuple


class Parameters(NamedTuple):
    # The temperature follows the share of worse moves that are accepted, so it needs no unit.
    first_acceptance: float = 0.15
    last_acceptance: float = 0.005
    feasibility_acceptance: tuple[float, float] = 0.04, 0.01  # the weights of excess do the rest
    quench: float = 0.12  # the last share of a search, in which the acceptance falls to nothing
    cold: float = 0.2  # the strength below which it does too
    response: float = 0.03  # of the temperature to one accepted move
    small_shop: int = 100  # operations; it has so few moves that more are accepted, and all are offered
    least_power: float = 0.4  # of the acceptance, in the smallest shop
    tiny_shop: int = 30  # operations; no move takes long enough to be abandoned, or to leave out the peak
    most_rebuilt: int = 10_000  # operations; with ties, a larger start takes seconds to rebuild

    # Kinds of move are drawn by what they have lately gained for their effort, in visits of a node.
    review_steps: int = 2048
    long_step: int = 256  # so much effort counts as one more, lest a large shop wait long for a review
    memory: float = 0.9  # of gains and efforts, from one review to the next
    least_share: float = 0.15  # of an even split
    fixed_effort: int = 12  # of any move
    usual_effort: int = 80  # a move that takes more is drawn less often, so that it gets no more time
    greatest_gain: float = 3.0  # of one move, in temperatures, so that a few lucky ones decide nothing
    shift_worth: float = 0.25  # shifts are accepted easily, but change no sequence

    # A move is looked at a few times while it spreads, and abandoned if it is hopeless.
    first_look: int = 6  # visits
    look_growth: int = 4
    shortest_chain: int = 150  # visits; most longer ones are refused in the end, so only some are followed
    longest_chain: int = 20_000  # lest one move take a second
    unwatched: float = 0.05  # of the moves: never abandoned, they show whether the margins are wide enough
    margin_decay: float = 0.9
    margin_room: float = 1.2
    visits_per_offer: float = 0.125  # for each operation, since storing takes as long as many moves
    visits_per_peak: float = 12.0  # the same where the peak must be measured

    # Guidance, which the search pays for besides its objectives.
    machine_ends: float = 0.7  # the weight of the machines' mean end beside the makespan, which alone is flat
    line_ends: float = 1.5  # in a permutation, that of each line's end
    short_line: float = 0.97  # of the makespan; a line counts from there, or it would pay to empty one
    work_ends: float = 1.0  # of the operations' mean end, where ties and resources leave gaps to close
    lower_load: float = 0.05  # how far below the largest load the machines' loads may begin to count
    overload: float = 0.5  # their weight beside the largest
    penalty_steps: int = 64  # between changes of the penalty for passing latest starts and ends
    penalty_growth: float = 1.1
    most_penalty: float = 1e6  # times the least
    hard_penalty: float = 1e3  # times the least, where the rules took a search to keep
    margin: float = 0.5  # mean operations, by which an operation's target is ahead of its job's date
    urgency: float = 0.1  # of a tick past the target, beside one of tardiness
    work: float = 1.0  # likewise, of a tick of work
    urgency_of_limits: float = 1.0  # the same two beside a tick past a latest start or end
    work_of_limits: float = 6.0
    excess_decay: float = 0.995
    few_late: float = 0.15  # of all jobs; with more, dynamic weights do harm
    periods: int = 50  # of a search, in each of which the dynamic weights change
    review_sweeps: int = 5  # steps for each operation, between changes of the weights of excess
    period_steps: int = 15  # for each operation, at the least, since the search must settle in between
    weight_rise: float = 6.0  # for a late job, times its own weight
    excess_rise: float = 0.3  # for an operation that passes its latest start or end
    weight_decay: float = 0.5  # for the others
    faded: float = 0.85  # of the search, from when the true weights count alone
    lower_cap: float = 0.3  # how far below its start's peak a search at full strength may put the cap

    # Which task to move.
    jobs_compared: int = 64  # when one is drawn by what it costs
    ends_compared: int = 6  # when one is drawn by how late it ends
    path_length: int = 8  # the most tasks of a critical path that are looked at, for each machine
    near_late_work: float = 0.8  # the share of the other moves that go near it, while few jobs are late
    tasks_compared: int = 12  # in search of one at about the same time

    # The moves. Most of these are chances.
    evicts: float = 0.6  # that tasks may take resources from those that start later
    yields: float = 0.3  # that jobs wait for a place in a full buffer
    substitutes: float = 0.9  # that tasks take another option on their machine, instead of waiting
    most_shifted: int = 200  # operations, up to which a move may be followed by a right shift of all
    most_pushed_earlier: int = 24  # a longer chain seldom finds room
    goes_earlier: float = 0.55
    stops_passing: float = 0.55  # after each neighbour
    keeps_end: float = 0.7  # of the neighbour that it passes, where delay pays
    next_speed: float = 0.4
    same_speed: float = 0.7  # on another machine
    other_time: float = 0.6  # likewise
    against_successor: float = 0.35  # or else, as likely, against its predecessor
    to_preferred: float = 0.4
    to_latest: float = 0.2
    to_price_change: float = 0.5
    far_shift: float = 0.2
    later_partner: float = 0.3  # in an exchange
    longest_runs: int = 8  # tasks in both
    stops_growing: float = 0.2
    aligns_ends: float = 0.4
    rest_of_job: float = 0.3  # moves, and not all of it
    in_time: float = 0.6  # that a job goes as much earlier as it passes a latest start or end
    to_the_front: float = 0.15
    job_to_preferred: float = 0.3
    modes_tried: int = 6  # for each operation of a job that is moved
    positions_tried: int = 4
    most_delay_weight: float = 5.0  # of a position's delay to the next task, beside its own end; and 1 / that
    most_penalty_weight: float = 3.0  # of a mode's penalty
    noise: float = 0.3  # of a duration, in the score of a position
    most_jobs_refilled: int = 12
    first_in_refill: float = 0.5  # that the chosen job goes back first
    random_mode: float = 0.08  # of each operation that goes back
    keeps_time: float = 0.6  # that a job begins on another route when it did
    two_lines: float = 0.4  # that jobs are reinserted on
    more_reinserted: int = 2  # jobs, at the most, beyond one on each line
    neighbours: float = 0.5  # that such a job is from about the same time as the last
    passed_per_visit: int = 4  # nodes, in the effort of trying a position
    loads_tried: int = 12  # in search of one to join
    load_distance: float = 0.2  # the most that a tick to such a load weighs, beside one that it takes longer
    swaps_anyway: float = 0.25  # that a member makes way in a load that has room
    most_repacked: int = 3  # loads


PARAMETERS = Parameters()
