"""Statistics against published values, sums done on paper, and SciPy's own tests."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from paretoshop.studies import statistics
from paretoshop.studies.analysis import against_control, analyse, too_few_seeds
from paretoshop.studies.folder import ListedMethod
from paretoshop.studies.plan import taguchi_design

# Hours of sleep gained under two drugs (Student 1908).
DRUG_1 = np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0])
DRUG_2 = np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4])
# V_np of four algorithms on 24 shops (Jiang and Zhang 2019, Table 2).
V_NP = [
    "6 8 8 10 8 18 10.67 13.33 10.67 9.33 13.33 16 12 8 10 14 12 11 8.8 9.6 8 9.6 12 10.4",
    "6 8 8 6 8 10 9.33 13.33 6.67 9.33 8 5.33 6 10 10 11 8 6 11.2 9.6 9.6 12 7.2 8",
    "6 6 6 8 8 6 6.67 10.67 9.33 9.33 6.67 6.67 7 8 10 10 8 9 11.2 10.4 9.6 12 8 8.8",
    "6 8 8 8 10 8 9.33 12 8 9.33 8 6.67 12 9 10 11 8 6 10.4 9.6 9.6 11.2 8 8.8",
]


def test_paired_tests_on_students_data():
    assert statistics.paired_t(DRUG_1, DRUG_2) == pytest.approx((-4.0621, 0.002833), rel=1e-4)
    # One pair is equal, and the other nine all favour the second drug.
    assert statistics.wilcoxon(DRUG_1, DRUG_2) == (0, 2 / 2**9)


@pytest.mark.parametrize("seed", range(5))
def test_wilcoxon_with_ties_equals_the_count_of_all_signs(seed):
    differences = np.random.default_rng(seed).choice([-3, -2, -1, 1, 2, 3, 4], 9)
    ranks = stats.rankdata(abs(differences))
    seen = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    sums = [ranks[list(signs)].sum() for signs in itertools.product([False, True], repeat=9)]
    expected = np.mean([min(total, ranks.sum() - total) <= seen for total in sums])
    # Tenths added to other numbers tie only if float noise is ignored.
    base = np.linspace(0.3, 77.7, 9)
    assert statistics.wilcoxon(base + differences / 10, base) == pytest.approx((seen, expected))


@pytest.mark.parametrize("count", [25, 150])
def test_paired_tests_agree_with_scipy(count):
    first, second = np.random.default_rng(count).random((2, count))
    assert statistics.wilcoxon(first, second) == pytest.approx(tuple(stats.wilcoxon(first, second)))
    assert statistics.paired_t(first, second) == pytest.approx(tuple(stats.ttest_rel(first, second)))


def test_friedman():
    # Rank sums of 4, 8 and 12 give 12 / (4·3·4) · 224 − 3·4·4 = 8, and with two degrees p = exp(−8/2).
    assert statistics.friedman(np.array([[1.0, 5, 7]] * 4)) == pytest.approx((8, math.exp(-4)))
    tied = np.random.default_rng(1).integers(4, size=(12, 4)).astype(float)
    assert statistics.friedman(tied) == pytest.approx(tuple(stats.friedmanchisquare(*tied.T)))
    # Demšar (2006), section 3.2.2: mean ranks 3.143 and 1.964 of four methods on 14 data sets.
    assert statistics.friedman_pair(3.143 - 1.964, 14, 4) == pytest.approx((2.416, 0.016), abs=1e-3)


def test_holm():
    adjusted = statistics.holm([0.01, 0.04, None, 0.03, 0.005])
    assert adjusted == pytest.approx([0.03, 0.06, None, 0.06, 0.02])
    assert statistics.holm([0.6, 0.7]) == [1, 1]


def test_one_way_anova_gives_table_3_of_jiang_and_zhang():
    scores = np.array([row.split() for row in V_NP], dtype=float)
    group, error, total = statistics.anova(scores.ravel(), {"method": np.repeat(range(4), 24)})
    assert (group.df, error.df, total.df) == (3, 92, 95)
    assert (group.ss, error.ss, total.ss, group.f) == pytest.approx(
        (79.282, 416.455, 495.737, 5.84), rel=1e-3
    )
    assert group.p == pytest.approx(0.0011, abs=5e-5)


def test_equal_scores_prove_nothing():
    same = np.full(6, 0.1)
    assert statistics.paired_t(same, same).p == statistics.wilcoxon(same, same).p == 1
    assert statistics.welch(same, same).p == statistics.rank_sum(same, same).p == 1
    assert statistics.paired_t(same, same + 1).p is None
    assert statistics.friedman(same.reshape(2, 3)).p == 1
    assert statistics.anova(same, {"method": np.arange(6) % 2})[0].p is None


def run(method, seed, score, shop="s"):
    return {"shop": shop, "method": method, "seed": seed, "epsilon": score, "rho": score}


def test_main_effects_of_a_two_by_two_design():
    cells = {(0, 0): (1, 3), (0, 1): (3, 5), (1, 0): (7, 9), (1, 1): (9, 11)}
    methods = [ListedMethod(name=f"{a}{b}", design="m", levels={"a": a, "b": b}) for a, b in cells]
    runs = [run(f"{a}{b}", seed, y) for (a, b), ys in cells.items() for seed, y in enumerate(ys)]
    tables = analyse(runs, ["epsilon"], methods)
    assert [row["mean"] for row in tables["effects"]] == [3, 9, 5, 7]
    assert tables["effects"][0]["signal_to_noise"] == pytest.approx(-5 * (math.log10(5) + math.log10(17)))
    assert [row["ss"] for row in tables["effects_anova"]] == pytest.approx([72, 8, 8, 88])
    assert [row["f"] for row in tables["effects_anova"][:2]] == pytest.approx([45, 5])
    assert statistics.signal_to_noise(np.array([10.0, 10]), lower_is_better=False) == pytest.approx(20)


@pytest.mark.parametrize("levels", [4, 10**6])
def test_runs_within_a_shop_are_independent_samples_as_scipy_tests_them(levels):
    rng = np.random.default_rng(levels)
    samples = {name: rng.integers(levels, size=size) / 7 for name, size in (("a", 6), ("b", 8), ("c", 30))}
    runs = [run(m, rng.integers(10**9), y) for m in samples for y in samples[m]] + [run("once", 0, 1.0)]
    tables = analyse(runs, ["epsilon"], [])
    assert len(tables["pairs"]) == 3
    for row in tables["pairs"]:
        ours, theirs = samples[row["first"]], samples[row["second"]]
        welch, ranked = stats.ttest_ind(ours, theirs, equal_var=False), stats.mannwhitneyu(ours, theirs)
        assert (row["t"], row["t_p"], row["wilcoxon"]) == pytest.approx((*welch, ranked.statistic))
        if levels > 100 or len(theirs) < 10:
            counting = "exact" if levels > 100 else stats.PermutationMethod()
            assert row["wilcoxon_p"] == pytest.approx(
                stats.mannwhitneyu(ours, theirs, method=counting).pvalue
            )
        assert row["a12"] == pytest.approx(ranked.statistic / len(ours) / len(theirs))
        student = stats.ttest_ind(ours, theirs).statistic
        assert row["cohens_d"] == pytest.approx(student * math.sqrt(1 / len(ours) + 1 / len(theirs)))
        assert row["test"].startswith("Welch, rank-sum")
    assert tables["friedman"][0]["p"] == pytest.approx(stats.kruskal(*samples.values()).pvalue)
    assert tables["anova"][0]["p"] == pytest.approx(stats.f_oneway(*samples.values()).pvalue)
    draws = stats.rankdata(list(itertools.product(*samples.values())), axis=1)
    assert [row["mean_rank"] for row in tables["summary"]] == pytest.approx([*draws.mean(axis=0), None])
    two = [samples["a"], samples["b"]]
    assert statistics.dunn(two, 0, 1).p == pytest.approx(stats.kruskal(*two).pvalue)


def test_the_critical_difference_is_demsars():
    # Section 3.2.2: four methods on 14 data sets.
    assert statistics.critical_difference(14, 4) == pytest.approx(1.25, abs=0.005)


@pytest.mark.parametrize(("methods", "enough"), [(2, 4), (4, 5), (5, 6)])
def test_too_few_seeds_are_those_with_which_no_test_can_reject(methods, enough):
    for seeds in (enough - 1, enough):
        runs = [run(f"m{m}", seed, 10.0 * m + seed) for m in range(methods) for seed in range(seeds)]
        rejects = any(row["wilcoxon_p_holm"] < 0.05 for row in analyse(runs, ["epsilon"], [])["pairs"])
        assert rejects == (seeds == enough) == (too_few_seeds(runs) is None)
        assert rejects or f"takes {enough} seeds" in too_few_seeds(runs)


@pytest.mark.parametrize(("indicator", "marks", "best"), [("epsilon", "+−≈", "low"), ("rho", "−+≈", "high")])
def test_marks_against_a_control_follow_the_indicators_direction(indicator, marks, best):
    shifts = {"low": -20, "control": 0, "high": 20, "near": 0.5}
    runs = [run(method, seed, shift + seed) for method, shift in shifts.items() for seed in range(6)]
    rows = against_control(runs, indicator, "control", [run("seeds only", 1, -99), run("seeds only", 2, 299)])
    assert "".join(row["mark"] or "" for row in rows) == marks
    assert [row["method"] for row in rows if row["best"]] == [best]
    assert rows[0]["p_holm"] == pytest.approx(3 * 2 / math.comb(12, 6))


def test_shops_pair_by_their_means():
    scores = {"a": DRUG_1, "b": DRUG_2}
    runs = [run(m, d, y + d, shop) for m in scores for shop, y in enumerate(scores[m]) for d in (-1, 1)]
    overall = analyse(runs, ["epsilon"], [])["pairs"][-1]
    assert (overall["shop"], overall["n"], round(overall["t"], 4)) == ("(all)", 10, -4.0621)
    assert (overall["a12"], overall["cohens_d"]) == pytest.approx((0.05, -4.0621 / math.sqrt(10)), rel=1e-4)


@pytest.mark.parametrize(
    ("levels", "size"),
    [
        ([2] * 3, 4),
        ([2] * 7, 8),
        ([3] * 4, 9),
        ([3] * 5, 27),
        ([4] * 5, 16),
        ([5] * 6, 25),
        ([3, 3, 2, 2], 9),
    ],
)
def test_taguchi_arrays_are_orthogonal(levels, size):
    rows = taguchi_design(levels)
    assert len(set(rows)) == len(rows) == size
    columns = list(zip(*rows, strict=True))
    assert [list(dict.fromkeys(column)) for column in columns] == [list(range(count)) for count in levels]
    for first, second in itertools.combinations(columns, 2):
        together = Counter(zip(first, second, strict=True))
        for a, b in itertools.product(set(first), set(second)):
            assert together[a, b] * size == first.count(a) * second.count(b)
