import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex

from undecided_mesa import ensemble, sweep
from undecided_mesa.plots.palette import COLOURS


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_two_parameters_give_a_map_with_the_undecided_upward():
    result = sweep({"p_undecided": [0.9, 0.2], "delta": [0.1, 0.9]}, runs=5, seed=1, n_agents=200)
    [axes] = result.plot().axes
    assert (axes.get_xlabel(), axes.get_ylabel()[-7:]) == (r"Step size, $\Delta$", "$P_{0}$")
    [mesh] = axes.collections
    colours = [to_hex(colour).upper() for colour in mesh.to_rgba(mesh.get_array().ravel())]
    assert colours == [COLOURS[n] for n in ("polarized", "polarized", "undecided", "polarized")]


def test_one_parameter_or_a_slice_gives_curves():
    result = sweep({"delta": [0.9, 0.1], "p_undecided": [0.2, 0.9]}, runs=5, seed=1, n_agents=200)
    lines = {
        line.get_label(): line.get_xydata() for line in result.plot(p_undecided=0.9).axes[0].lines
    }
    np.testing.assert_array_equal(lines["undecided"], [[0.1, 1], [0.9, 0]])


def test_more_parameters_give_panels():
    grid = {
        "delta": [0.1, 0.5, 0.9],
        "scheduler": "random_pairs,random_activation",
        "asymmetry": "1:3:1",
    }
    titles = [axes.get_title() for axes in sweep(grid, runs=1, seed=1, n_agents=20).plot().axes]
    assert titles == ["scheduler = random_pairs", "scheduler = random_activation"]


@pytest.mark.parametrize(("kind", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
@pytest.mark.filterwarnings("error")
def test_each_format_even_of_one_run_with_no_steps(tmp_path, kind, mark):
    ensemble(runs=1, seed=1, p_undecided=1, trajectory=True).save(tmp_path, format=kind)
    assert mark in (tmp_path / f"shares.{kind}").read_bytes()[:400]
