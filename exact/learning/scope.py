"""Where clause learning applies. Asking loads no kernel."""

import numpy as np

from paretoshop.exact.cpsat.redundant import has_pair_orders
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network

# The others bring constraints into the CP-SAT model that `Program` cannot read, or other objectives.
LEARNING = Support(
    "clause learning",
    valid="horizon tariff transport buffers speeds release now permutation station unlimited deadline after "
    "own_release latest_start min_wait max_wait pinned sums repeated_options sublot drains",
    invalid="shifts downtime overtime changeovers first_family whole_changeovers changeover_costs switch_off "
    "vehicles needs setup_needs holds skills routes loads weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts generation peak_interval peak_so_far",
)


class UnreadableError(Exception):
    """The model has a constraint or a number that clause learning cannot take."""


def can_learn(network: Network) -> bool:
    return LEARNING.covers(network.features) and has_pair_orders(
        network, np.bincount(network.machine).tolist()
    )
