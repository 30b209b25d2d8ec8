"""The filled-in workbook that a planner starts from."""

from datetime import date, datetime, time
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook


def template(out: PathLike = "shop.xlsx") -> Path:
    """Write a small shop to edit, to `out`: a workbook with every sheet, or a flat `.csv` or `.tsv` table.

    A file that exists is left alone, since it may be a template that someone has filled in.
    """
    path = Path(out)
    if path.suffix.lower() not in (".xlsx", ".csv", ".tsv"):
        raise InputError(f"{out}: a template is an .xlsx, .csv or .tsv file")
    if path.exists():
        raise InputError(f"{out}: the file exists. Delete it, or choose another name")
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, _PAGES)
    else:
        write_delimited(path, _FLAT)
    return path


def _march(day: int, hour: int) -> datetime:
    return datetime(2027, 3, day, hour)


_ORDERS: list[list[object]] = [
    ["A-101", "Axle", 24, None, _march(15, 16), 2, 180],
    ["A-102", "Cover", 40, None, _march(15, 14), 1, 95],
    ["A-103", "Hub", 15, None, _march(15, 18), 3, 140],
    ["A-104", "Axle", 10, _march(15, 10), date(2027, 3, 15), 1, 75],
    ["A-105", "Cover", 25, _march(15, 12), _march(16, 10), 1, 60],
    ["A-106", "Hub", 20, None, _march(16, 14), 1, 185],
]
_ROUTINGS: list[list[object]] = [
    ["Axle", 10, "Cut", "Saw", 5, 1.5, None, "Steel", None, None, None],
    ["Axle", 20, "Turn", "Lathe 1, Lathe 2", 20, 5, None, "Steel", None, None, 0.02],
    ["Axle", 30, "Harden", "Furnace", 10, None, 90, "Steel", False, None, None],
    ["Cover", 10, "Cut", "Saw", 5, 1, None, "Aluminium", None, 3, None],
    ["Cover", 20, "Mill", "Mill", 25, 4, None, "Aluminium", None, None, 0.01],
    ["Hub", 10, "Turn", "Lathe 1", 20, 6, None, "Cast iron", None, None, None],
    ["Hub", 10, "Turn", "Lathe 2", 20, 8, None, "Cast iron", None, None, None],
    ["Hub", 20, "Mill", "Mill", 15, 4, None, "Cast iron", None, None, None],
]
_MACHINES_HINT = 'One machine, several with commas between, or "all".'
_USE_HINTS = {
    "Needs": 'Shared resources in use while it runs, such as "Operator" or "2 x Operator, Crane".',
    "Setup needs": "Shared resources in use during the setup and the changeover.",
    "Holds": "Shared resources, such as a fixture, that are kept until the order leaves, also overnight.",
}
_PAGES = [
    Page(
        "Guide",
        ["Sheet", "Needed", "What goes in it"],
        [
            ["Orders", "yes", "What to make, how many, and by when."],
            ["Routings", "yes", "The steps of each part, the machines that can do them, and their times."],
            ["Machines", "no", "Powers and hourly rates, for the energy and cost objectives."],
            ["Shifts", "no", "When machines are open. A machine with no row never closes."],
            ["Overtime", "no", "Extra hours on a date."],
            ["Shared resources", "no", "Crews, tools and fixtures, of which there are only so many."],
            ["Downtime", "no", "Maintenance and holidays."],
            ["Changeovers", "no", "The time to switch a machine from one family of work to another."],
            ["Tariff", "no", "The price of electricity by time of day, or by date and time."],
            ["Carbon", "no", "Emissions for each kWh, laid out like the tariff."],
            ["Transport", "no", "The time to carry an order from one machine to the next."],
            ["Buffers", "no", "How many orders can wait in front of a machine. No row means no limit."],
            ["Speeds", "no", "Machines that can run faster for more power."],
            ["Own objectives", "no", "Weighted sums of objectives."],
            ["Settings", "for dates", "When the plan starts, and what to minimise."],
            [],
            [
                "1. Fill in",
                None,
                "Replace the example rows. Delete the sheets and columns that you do not need.",
            ],
            ["2. Get help", None, "Select a column's title to see what it means."],
            ["3. Solve", None, "paretoshop solve shop.xlsx --out plan.html"],
        ],
    ),
    Page(
        "Orders",
        [
            "Order",
            "Part",
            "Quantity",
            "Release",
            "Due",
            "Weight",
            "Material cost",
            "Hard deadline",
            "Earliness weight",
            "Parent order",
            "Parent step",
            "Customer",
        ],
        _ORDERS,
        {
            "Order": "A name that no other order has.",
            "Part": "A part on the Routings sheet.",
            "Release": "The earliest start. Blank: the start of the plan.",
            "Due": "A date with no time means the end of that day. Blank: no due date.",
            "Weight": "How much each minute of lateness counts. Blank: 1.",
            "Material cost": "For the whole order.",
            "Hard deadline": "Unlike a due date, no plan may miss it.",
            "Earliness weight": "How much each minute of earliness counts. Blank: the weight.",
            "Parent order": "The order that this one is a part of, and that waits for it.",
            "Parent step": "The parent's step that needs this part. Blank: its first.",
            "Customer": 'Only shown, as is any column with a title such as "Info: Drawing".',
        },
    ),
    Page(
        "Routings",
        [
            *("Part", "Step", "Operation", "Machines", "Setup (min)", "Time per piece (min)"),
            *("Time per order (min)", "Family", "Pausable", "Power (kW)", "Defect rate"),
            *("Lead time", "Min wait (min)", "Max wait (min)", "Step release", "Latest start", "After"),
            *("Needs", "Setup needs", "Holds", "Planned machine", "Planned start", "Pinned"),
        ],
        _ROUTINGS,
        {
            "Step": "Operations run in the order of these numbers. Rows with one number are alternatives.",
            "Machines": "The machines that can do it at these times, with commas between.",
            "Setup (min)": "Once for each order, with the order at the machine.",
            "Time per piece (min)": "Multiplied by the order's quantity.",
            "Time per order (min)": "Instead of a time per piece, where the quantity makes no difference.",
            "Family": "A name on the Changeovers sheet.",
            "Pausable": '"no" if the work cannot rest while the machine is closed. Blank: yes.',
            "Power (kW)": "Only where it differs from the machine's.",
            "Defect rate": "The share that is scrapped, for the quality_loss objective.",
            "Lead time": 'At a supplier, instead of a time: "3 days" (elapsed) or "3 working days".',
            "Min wait (min)": "The least time since the previous step ended, as for cooling.",
            "Max wait (min)": "The most time since the previous step ended. 0: no waiting.",
            "Step release": "The earliest start of this step.",
            "Latest start": "No plan may start this step later.",
            "After": "Other orders that must have ended before this step.",
            **_USE_HINTS,
            "Planned start": "Its start in an earlier plan, for the start_deviation objective.",
            "Pinned": '"yes" keeps the planned machine and start.',
        },
    ),
    Page(
        "Machines",
        [
            "Machine",
            "Power (kW)",
            "Idle power (kW)",
            "Setup power (kW)",
            "Cost rate (per h)",
            "Count",
            "Efficiency (%)",
            "Unlimited",
            "Set up for",
            "Switch-off time (min)",
            "Restart energy (kWh)",
            *_USE_HINTS,
        ],
        [
            ["Saw", 4, 0.3, None, 25],
            ["Lathe 1", 18, 1.5, 3, 60],
            ["Lathe 2", 11, 0.8, 2, 45],
            ["Mill", None, 1.2, None, 70],
            ["Furnace", 60, 2, None, 30],
        ],
        {
            "Power (kW)": "While processing. A machine on the Speeds sheet takes its power from there.",
            "Idle power (kW)": "While open and waiting between two operations.",
            "Setup power (kW)": "During setups and changeovers. Blank: the idle power.",
            "Count": "How many such machines there are. Blank: 1.",
            "Efficiency (%)": "Processing takes the routing's time divided by this. Blank: 100.",
            "Unlimited": '"yes" if it takes any number of orders at once, as a supplier does.',
            "Set up for": "The family that it is set up for at the start.",
            "Switch-off time (min)": "The shortest gap in which it can be off.",
            **_USE_HINTS,
        },
    ),
    Page(
        "Shifts",
        ["Machines", "Days", "From", "To"],
        [
            ["Saw, Lathe 1, Lathe 2, Mill", "Mon-Fri", time(6), time(14)],
            ["Saw, Lathe 1, Lathe 2, Mill", "Mon-Thu", time(14), time(22)],
            ["Furnace", "always"],
        ],
        {
            "Machines": _MACHINES_HINT,
            "Days": 'Such as "Mon-Fri", "Sat, Sun", "daily", "always", or a date.',
            "To": "A night shift from 22:00 to 06:00 ends on the next day.",
        },
    ),
    Page(
        "Overtime",
        ["Machines", "Date", "From", "To"],
        [],
        {"Machines": _MACHINES_HINT, "From": "A time of day, such as 06:00."},
    ),
    Page(
        "Shared resources",
        ["Resource", "Capacity", "Days", "From", "To"],
        [],
        {
            "Resource": "A name for the columns Needs, Setup needs and Holds. It may have several rows.",
            "Capacity": "How many there are. A row with no times holds wherever no other does.",
            "Days": 'With From and To, a shift such as "Mon-Fri". Or a date, for an exception.',
        },
    ),
    Page(
        "Downtime",
        ["Machines", "From", "To", "Reason"],
        [
            ["Lathe 1", _march(16, 8), _march(16, 11), "Service"],
            ["all", date(2027, 3, 26), date(2027, 3, 29), "Easter"],
        ],
        {"Machines": _MACHINES_HINT, "To": "A date with no time means the end of that day."},
    ),
    Page(
        "Changeovers",
        ["Machines", "From \\ To (min)", "Steel", "Cast iron", "Aluminium"],
        [
            ["Lathe 1, Lathe 2, Mill", "Steel", 0, 10, 20],
            ["Lathe 1, Lathe 2, Mill", "Cast iron", 15, 0, 30],
            ["Lathe 1, Lathe 2, Mill", "Aluminium", 10, 10, 0],
        ],
        {"Machines": _MACHINES_HINT, "From \\ To (min)": "The row's family runs first, the column's next."},
    ),
    Page(
        "Tariff",
        ["From", "Price (per kWh)"],
        [[time(8), 0.32], [time(18), 0.14]],
        {"From": "A price holds until the next, every day. For hourly prices, write dates and times."},
    ),
    Page("Carbon", ["From", "Carbon (per kWh)"], [], {"From": "A time of day, or a date and time."}),
    Page(
        "Transport",
        ["From \\ To (min)", "Lathe 1", "Lathe 2", "Mill", "Furnace"],
        [["Saw", 5, 5, 5, None], ["Lathe 1", None, None, 5, 10], ["Lathe 2", None, None, 5, 10]],
        {"From \\ To (min)": "From the row's machine to the column's. Blank: no time."},
    ),
    Page(
        "Buffers",
        ["Machines", "Capacity"],
        [["Furnace", 2]],
        {"Machines": "The machines of one row share its places.", "Capacity": "In orders, not in pieces."},
    ),
    Page(
        "Speeds",
        ["Machines", "Speed", "Power (kW)"],
        [["Mill", 1, 15], ["Mill", 1.25, 22]],
        {"Speed": "Processing takes the routing's time divided by this."},
    ),
    Page(
        "Own objectives",
        ["Name", "Objective", "Weight"],
        [],
        {"Name": "The rows with one name add up to an objective of that name."},
    ),
    Page(
        "Settings",
        ["Setting", "Value", "Meaning"],
        [
            ["Name", "Example", "The title of reports"],
            ["Source", None, "Where the figures come from"],
            ["Start", _march(15, 6), "When the plan begins"],
            ["Horizon", date(2027, 3, 19), "When all work must be done. May be blank"],
            ["Time unit", "min", "s, min or h: for results, and for columns that name no unit"],
            [
                "Objectives",
                "weighted_tardiness, energy_cost",
                "Others: makespan, energy, cost, tardy_jobs, flow_time",
            ],
            ["Idle window", "first_to_last", "When a machine is on: first_to_last, until_last or makespan"],
            ["Auxiliary power (kW)", 1.5, "Drawn by the building until the last order is done"],
            ["Transport power (kW)", 2, "Drawn during a trip"],
            ["Time zone", None, "Such as Europe/Berlin, so that dates follow the clock changes"],
            ["Now", None, "Nothing begins before it. Blank: the start"],
            ["Demand charge (per kW)", None, 'Adds the objective "bill": energy cost plus this on the peak'],
            ["Vehicles", None, "How many carry the orders. Blank: no limit"],
            ["Loading station", None, "Where orders and vehicles begin: a name on the Transport sheet"],
            ["Empty power (kW)", None, "Drawn by a vehicle that drives empty. Blank: the transport power"],
            ["One job order", None, '"yes" if all machines take the orders in the same sequence'],
        ],
    ),
]
_FLAT: list[list[object]] = [
    ["Start", _march(15, 6)],
    [],
    ["Order", "Due", "Step", "Operation", "Machine", "Setup (min)", "Time (min)", "Power (kW)"],
    ["A-101", _march(15, 11), 10, "Cut", "Saw", 5, 36, 4],
    ["A-101", _march(15, 11), 20, "Turn", "Lathe 1", 20, 120, 18],
    ["A-101", _march(15, 11), 20, "Turn", "Lathe 2", 20, 160, 11],
    ["A-102", _march(15, 10), 10, "Cut", "Saw", 5, 40, 3],
    ["A-102", _march(15, 10), 20, "Mill", "Mill", 25, 160, 15],
    ["A-103", _march(15, 11), 10, "Turn", "Lathe 1", 20, 90, 18],
    ["A-103", _march(15, 11), 10, "Turn", "Lathe 2", 20, 120, 11],
    ["A-103", _march(15, 11), 20, "Mill", "Mill", 15, 60, 15],
]
