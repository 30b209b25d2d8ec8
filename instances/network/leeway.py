"""Room for the rounding of a coarse grid, where a shop's upper limits on time can only just be kept."""

from fractions import Fraction

from paretoshop.instances.jobs import Job, Route
from paretoshop.instances.network.network import Network
from paretoshop.instances.shop import Shop

EASED_RULES = ("horizon", "deadline", "latest_start")  # as the checker names them


def eased(network: Network) -> Shop | None:
    """The shop with its horizon, deadlines, latest starts and due dates later by all that rounding can add.

    None if that changes nothing. Its schedules must be checked against the true shop.
    """
    shop, leeway = network.shop, network.rounding_slack * network.tick
    if not leeway:
        return None

    def later(time: Fraction | None) -> Fraction | None:
        return None if time is None else time + leeway

    def eased_steps(owner: Job | Route) -> dict[str, object]:
        steps = tuple(
            each
            if each.latest_start is None
            else each.model_copy(update={"latest_start": later(each.latest_start)})
            for each in owner.operations
        )
        return {"operations": steps} if steps else {}

    def eased_job(job: Job) -> Job:
        routes = tuple(route.model_copy(update=eased_steps(route)) for route in job.routes)
        dates = {
            name: later(time) for name in ("due", "deadline") if (time := getattr(job, name)) is not None
        }
        return job.model_copy(update=dates | (eased_steps(job) or {"routes": routes}))

    jobs = tuple(map(eased_job, shop.jobs))
    if shop.horizon is None and jobs == shop.jobs:
        return None
    return shop.replace(horizon=later(shop.horizon), jobs=jobs)
