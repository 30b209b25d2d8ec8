"""Solve a small shop exactly: the whole trade-off between finishing early and saving energy."""

import paretoshop as ps


def step(**times: float) -> ps.Operation:
    return ps.Operation(options=[ps.Option(machine=machine, time=time) for machine, time in times.items()])


shop = ps.Shop(
    time_unit="min",
    machines=[
        ps.Machine(name="Fast", power=24),
        ps.Machine(name="Frugal", power=6),
        ps.Machine(name="Mill", power=9),
    ],
    jobs=[
        ps.Job(name="Shaft", operations=[step(Fast=10, Frugal=25), step(Mill=15)]),
        ps.Job(name="Flange", operations=[step(Mill=10), step(Fast=15, Frugal=30)]),
        ps.Job(name="Bush", operations=[step(Fast=10, Frugal=20), step(Mill=5, Fast=5)]),
    ],
)

result = ps.solve(shop, ["makespan", "energy"], method="cpsat", time_limit=60)
assert result.status == "complete"  # proved: no other trade-off exists
for point in result.points:
    print(f"{point.values['makespan']:g} min, {point.values['energy']:g} kWh")
for row in result.points[0].schedule:
    print(f"{row.job} {row.operation} on {row.machine} from {row.start:g} to {row.end:g}")
