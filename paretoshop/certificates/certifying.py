"""`certify`: a proved result goes in, and a folder with which anyone can check the proof comes out."""

import json
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

from paretoshop.certificates import check
from paretoshop.fronts.outputs import protect_inputs
from paretoshop.fronts.result import Result
from paretoshop.fronts.sources import ResultSource, result_from
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, write_text
from paretoshop.instances.network.features import Support, features_of
from paretoshop.instances.numbers import exact, written
from paretoshop.instances.shop import SHOP_FORMAT
from paretoshop.instances.wall_clock import pattern_times, patterns_move

# `check.py` states a model of its own.
CERTIFIED = Support(
    "the certificate's MILP",
    valid="horizon tariff transport buffers speeds release",
    invalid="shifts downtime changeovers now permutation station vehicles unlimited overtime first_family "
    "switch_off deadline after own_release latest_start min_wait max_wait pinned needs setup_needs holds "
    "skills routes loads whole_changeovers sublot drains changeover_costs generation peak_interval "
    "peak_so_far weighted_earliness start_deviation reassignments peak_power carbon amounts sums "
    "repeated_options",
)
CERTIFICATE_FORMAT = "paretoshop-certificate/1"
MOST_OPERATIONS, MOST_POINTS = 200, 500  # no solver would get through the models of more
_LARGEST_TRUSTED = 10**7  # in a model: beyond it, solvers' verdicts are wrong at times
_REGION_FILE = re.compile(r"region-\d+\.mps")


def certify(result: ResultSource, out: PathLike) -> list[Path]:
    """Write a folder with which a proof can be checked without paretoshop, and return its files.

    Nothing is solved here: `python FOLDER/check.py` does that. docs/verify.md says what it shows.

    Args:
        result: A result that is complete or infeasible, or its file.
        out: The folder. It is new, empty or an earlier certificate.
    """
    source, result, folder = result, result_from(result), Path(out)
    _require_proof(result)
    documents = {"shop.json": _shop(result), "points.json": _points(result)}
    texts = {name: json.dumps(document, indent=1) + "\n" for name, document in documents.items()}
    texts["check.py"] = Path(check.__file__).read_text(encoding="utf-8")
    earlier = _earlier_regions(folder)
    for name in texts:
        protect_inputs(folder / name, [source])
    try:
        claim = check.Claim(*documents.values())
        for number, region in enumerate(claim.regions(), 1):
            texts[f"region-{number}.mps"] = _trusted(claim.model(region), claim.tick).as_mps()
    except check.RefutedError as cause:
        raise InputError(f"no certificate can be made: {cause}") from None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in earlier:
            path.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    for name, text in texts.items():
        write_text(folder / name, text)
    return [folder / name for name in texts]


def _require_proof(result: Result) -> None:
    for name in result.own_objectives:
        raise InputError(f'the MILP cannot express "{name}", which is a function of yours')
    features = features_of(result.shop, [*result.objectives, *result.limits])
    CERTIFIED.require(features, "So there is no certificate for this shop")
    if result.status not in ("complete", "infeasible") or result.tick is None:
        raise InputError(
            f"the result is {result.status}, so it holds no proof of the whole front. "
            'Solve with the method "auto" or "cpsat" and a longer time limit'
        )
    if result.shop.operation_count > MOST_OPERATIONS or len(result.points) > MOST_POINTS:
        raise InputError(f"a certificate takes up to {MOST_OPERATIONS} operations and {MOST_POINTS} points")


def _shop(result: Result) -> dict[str, Any]:
    """The script knows no time zones, so prices that follow the wall clock are written out."""
    shop = result.shop
    if shop.tariff and shop.tariff.period and patterns_move(shop):
        period, steps = shop.tariff.period, shop.tariff.prices
        cycles = range(exact(result.horizon or 0) // period + 2)
        times = pattern_times(shop, period, [cycle * period + time for cycle in cycles for time, _ in steps])
        prices = dict(zip(times, [price for _ in cycles for _, price in steps], strict=True))
        shop = shop.replace(tariff={"prices": list(prices.items())})
    return {"format": SHOP_FORMAT, **shop.model_dump(mode="json", exclude_unset=True, exclude_defaults=True)}


def _points(result: Result) -> dict[str, Any]:
    return {
        "format": CERTIFICATE_FORMAT,
        "objectives": list(result.objectives),
        "limits": {name: written(_unrounded(limit)) for name, limit in result.limits.items()},
        "tick": str(result.tick),
        "horizon": None if result.horizon is None else written(_unrounded(result.horizon)),
        "points": [{"values": each.values, "schedule": each.schedule.to_dicts()} for each in result.points],
    }


def _unrounded(number: float) -> Fraction:
    """A result holds a limit of 1/3 as a float, which a schedule that sits on it would break."""
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(number))


def _trusted(model: check.Milp, tick: Fraction) -> check.Milp:
    factors = (abs(factor) for row, _ in model.rows for column, factor in row.factors.items() if column)
    numbers: list[Any] = [*factors, *model.upper]
    if (largest := max(numbers)) > _LARGEST_TRUSTED:
        raise InputError(
            f"with ticks of {tick}, the MILP holds numbers up to {int(largest):,}, and beyond "
            f"{_LARGEST_TRUSTED:,} a solver's word proves nothing. Round the shop's numbers"
        )
    return model


def _earlier_regions(folder: Path) -> list[Path]:
    files = list(folder.iterdir()) if folder.is_dir() else []
    points = folder / "points.json"
    if files and not (points.is_file() and CERTIFICATE_FORMAT.encode() in points.read_bytes()[:100]):
        raise InputError(f"{folder} holds other files than a certificate. Choose a new folder")
    return [path for path in files if _REGION_FILE.fullmatch(path.name)]
