import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import bilap


def test_a_studys_panels_have_its_rows_on_the_callers_axes():
    rows = bilap.study(mesh=["square:4", "square:8"], eps="1..1e-2", repeats=2)
    figure = Figure(layout="constrained")
    axes = figure.subplots(1, 2)
    for chart, ax, column in zip(
        rows.figures["iterations-and-errors"], axes, ("total_iterations", "err1"), strict=True
    ):
        assert chart.draw(ax) is ax and ax.get_xscale() == "log"
        for line, mesh in zip(ax.lines, ("square:4", "square:8"), strict=True):
            assert line.get_xydata().tolist() == [[r["eps"], r[column]] for r in rows if r["mesh"] == mesh]
    assert [line.get_label() for line in axes[1].lines] == ["$h = 1/4$", "$h = 1/8$"]
    assert len({(line.get_color(), line.get_marker()) for ax in axes for line in ax.lines}) == 2

    # matplotlib must be able to set every label.
    for chart in (chart for charts in rows.figures.values() for chart in charts):
        chart.draw(Figure().subplots()).figure.draw_without_rendering()


def test_a_field_is_drawn_where_it_is():
    solution = bilap.solve("lshape:8", load="1 + x", eps=0.1, element=2)
    ax = Figure(figsize=(2, 2)).subplots()
    image = solution.draw(ax, show_mesh=True)
    values, (left, right, bottom, top) = image.get_array().filled(np.nan), image.get_extent()
    rows, columns = values.shape
    x = left + (right - left) * (np.arange(columns) + 0.5) / columns
    y = top - (top - bottom) * (np.arange(rows) + 0.5) / rows
    expected = solution.at(*np.meshgrid(x[::20], y[::20]), outside="nan").u
    np.testing.assert_allclose(values[::20, ::20], expected, atol=0.01 * np.nanmax(expected))
    assert columns >= 450 and len(ax.collections[0].get_paths()) == len(solution.mesh.cells)
    ax.figure.draw_without_rendering()
    with pytest.raises(ValueError, match="one matplotlib Axes"):
        solution.draw("u.pdf")


def test_only_drawing_needs_matplotlib():
    program = "import sys; sys.modules['matplotlib'] = None; import bilap; "
    program += "bilap.study(mesh='square:2').figures['iterations'][0].draw()"
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert ended.stderr.strip().endswith("needs matplotlib: pip install matplotlib")
