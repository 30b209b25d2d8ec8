from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.dates import num2date

import paretoshop as ps

from support.results import AWKWARD_NAMES, in_sequence, result_with_values, two_days

pytestmark = pytest.mark.filterwarnings("error")


def legend_of(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def svg_texts(draw, path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        draw(path)
    return {node.text for node in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")}


def test_a_front_shows_its_points_their_proofs_and_the_bound():
    result = two_days()
    result = replace(result, points=(replace(result.points[0], proven=True), *result.points[1:]))
    figure = ps.plot_front(result, point=2)
    ax = figure.axes[0]
    assert legend_of(figure) == ["Proved optimal", "Best found", "Chosen", "Bound"]
    proven, others, chosen, bound = (line.get_xydata() for line in ax.lines)
    assert np.concatenate([proven, others, chosen]).tolist() == result.values[[0, 1, 2, 1]].tolist()
    assert [0, 50] in bound.tolist()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Weighted tardiness (min)", "Energy cost")


def test_results_and_arrays_are_drawn_together_on_the_chosen_axes():
    ours = result_with_values(["makespan", "cost", "energy"], [[1, 2, 3], [3, 2, 1]])
    figure = ps.plot_front({"ours": ours, "paper": [[5, 6]]}, "energy,makespan")
    assert [line.get_xydata().tolist() for line in figure.axes[0].lines] == [[[3, 1], [1, 3]], [[5, 6]]]
    assert legend_of(figure) == ["ours", "paper"]


@pytest.mark.parametrize("count", [1, 3, 5])
def test_any_number_of_objectives(count):
    objectives = ["makespan", "cost", "energy", "flow_time", "tardy_jobs"][:count]
    result = result_with_values(objectives, [[7] * count], bounds=np.full((1, count), 6.0))
    figure = ps.plot_front(result)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert legend_of(figure) == ["Best found", "Bound"]


@pytest.mark.parametrize(
    ("fronts", "objectives", "message"),
    [
        ({}, None, "no front"),
        ([[[1, 2]]], None, "points × objectives"),
        ([[1, float("nan")]], None, "finite"),
        ({"a": [[1, 2]], "b": [[1, 2, 3]]}, "x,y", "b: expected a column for each of x, y"),
        (two_days(), "cost", "has no values of cost"),
    ],
)
def test_bad_fronts(fronts, objectives, message):
    with pytest.raises(ps.InputError, match=message):
        ps.plot_front(fronts, objectives)


def test_the_gantt_chart_puts_each_phase_where_it_happens():
    figure = ps.plot_gantt(two_days(None), point=2)
    spans = [
        sorted((box.x0, box.x1) for box in (path.get_extents() for path in bars.get_paths()))
        for bars in figure.axes[0].collections
    ]
    drawn = dict(zip(legend_of(figure), spans, strict=False))
    assert drawn["Processing"] == [(210, 330), (355, 415), (480, 480 + 721 / 3)]
    assert [drawn[kind] for kind in ("Setup", "Changeover", "Blocked", "Transport")] == [
        [(190, 210)],
        [(450, 480)],
        [(330, 345)],
        [(345, 355)],
    ]
    assert "Due, late" in legend_of(figure)


def test_the_gantt_chart_shows_dates_and_closed_time():
    figure = ps.plot_gantt(two_days().points[2].schedule)
    assert "Closed" in legend_of(figure)
    assert f"{num2date(figure.axes[0].get_xlim()[0], 'UTC'):%F %R}" == "2027-03-15 06:00"


def test_names_stay_text(tmp_path):
    names = [name for name in AWKWARD_NAMES if len(name) <= 24 and name.isprintable()] + ["<b>", r"\$a$"]
    assert svg_texts(lambda out: ps.plot_gantt(in_sequence(names), out=out), tmp_path / "a.svg") >= set(names)
    fronts = {name: [[1, 2]] for name in names}
    texts = svg_texts(lambda out: ps.plot_front(fronts, ["$u$", "$v_"], out=out), tmp_path / "b.svg")
    assert texts >= {*names, "$u$", "$v_"}


def test_missing_letters_get_one_warning(tmp_path):
    with pytest.warns(UserWarning, match="lacks some letters") as caught:
        ps.plot_gantt(in_sequence(["\ue123", "\ue124"]), out=tmp_path / "a.svg")
    assert len(caught) == 1


@pytest.mark.parametrize("extension", [".svg", ".pdf"])
def test_the_same_figure_is_the_same_file(tmp_path, extension):
    first, second = (ps.report(two_days(), tmp_path / f"{name}{extension}")[0].read_bytes() for name in "ab")
    assert first == second
    assert b"/Type3" not in first


def test_a_notebook_shows_a_result():
    assert '<img src="data:image/png;base64,iVBOR' in two_days()._repr_html_()


def test_the_legend_keeps_clear_of_a_front_that_reaches_its_corner():
    figure = ps.plot_front([[0, 100], [90, 97], [100, 95]], ["makespan", "energy"], point=1)
    (ax,) = figure.axes
    ax.set_ylim(0, 105)
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert box.count_contains(ax.transData.transform(ax.lines[0].get_xydata())) == 0
