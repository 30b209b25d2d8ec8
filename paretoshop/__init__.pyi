# The public names. `__init__.py` reads this list, and so do type checkers.
from .certificates.certifying import certify as certify
from .checking import Audit as Audit, CheckedSchedule as CheckedSchedule, check as check
from .comparing import Comparison as Comparison, compare as compare
from .converting import convert as convert
from .fronts.conclusion import Progress as Progress
from .fronts.own_objectives import Constraint as Constraint, Objective as Objective
from .fronts.result import Point as Point, Result as Result
from .fronts.result_file import read_result as read_result
from .heuristics.published.decoding import Decoded as Decoded
from .heuristics.published.encoding import Encoding as Encoding
from .heuristics.published.search import Search as Search, algorithm as algorithm
from .heuristics.published.selection import best_first as best_first
from .instances.cases import case as case, cases as cases
from .instances.checker import Fault as Fault
from .instances.errors import InputError as InputError
from .instances.formats import read as read, write as write
from .instances.formats.notices import InputWarning as InputWarning
from .instances.formats.workbook.example import template as template
from .instances.generators import generate as generate
from .instances.jobs import (
    Job as Job,
    Operation as Operation,
    Option as Option,
    Planned as Planned,
    Route as Route,
)
from .instances.objectives import OBJECTIVES as OBJECTIVES
from .instances.plant import (
    Buffer as Buffer,
    Machine as Machine,
    Profile as Profile,
    Resource as Resource,
    Shifts as Shifts,
    Speed as Speed,
    SwitchOff as SwitchOff,
    Tariff as Tariff,
    Transport as Transport,
)
from .instances.schedule import Row as Row, Schedule as Schedule, Trip as Trip
from .instances.shop import Shop as Shop
from .mapping import map as map
from .measuring import duties as duties, objective_values as objective_values, power_profile as power_profile
from .methods import METHODS as METHODS
from .planning.differences import Difference as Difference, diff as diff
from .planning.explaining import Explanation as Explanation, explain as explain
from .planning.promising import Promise as Promise, promise as promise
from .planning.repairing import repair as repair
from .planning.replanning import replan as replan
from .planning.scenarios import Scenario as Scenario, WhatIf as WhatIf, whatif as whatif
from .planning.simulating import Simulation as Simulation, simulate as simulate
from .reports.dispatch_reader import read_dispatch as read_dispatch
from .reports.figures.front import plot_front as plot_front
from .reports.figures.gantt import plot_gantt as plot_gantt
from .reports.picking import Choice as Choice, pick as pick
from .reports.staffing import Duty as Duty
from .reports.writing import report as report
from .solving import solve as solve
from .studies.own_indicators import Indicator as Indicator
from .studies.results import Study as Study, read_study as read_study
from .studies.running import StudyProgress as StudyProgress, study as study
from .verification import Verdict as Verdict, Verification as Verification, verify as verify

__version__: str
