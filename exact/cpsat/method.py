"""The method `cpsat`."""

from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.search import BoxSearch
from paretoshop.fronts.run import Method, Parameters, Run


def search(run: Run, _: Parameters) -> None:
    BoxSearch(run, CpSat(run.shop, run.measured)).advance(run.budget, run.workers)


CPSAT = Method("cpsat", search, Parameters, proves=True)
