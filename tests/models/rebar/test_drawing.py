import numpy as np

import sweep
from sweep.xla import once


def test_the_mode_between_stiff_ties_has_one_half_wave_a_bay():
    """The ties that only pad the drawing's program must hold nothing."""
    inputs = {"bar_diameter": 20, "fy": 500, "bar_modulus": 2e5, "tie_modulus": 2.1e5, "tie_diameter": 20}
    inputs |= {"spacing": 400, "length": 2000, "leg": {"action": "tension", "length": 100}}
    figures = sweep.run({"model": "rebar.stirrups", "units": "N mm", "inputs": inputs}).draw()
    (figure,) = (each for each in figures if each.layout.title.text == "Buckling mode")
    traces = {trace.name: trace for trace in figure.data}
    x, w = (np.array(traces["mode"][key])[1:-1] for key in "xy")
    np.testing.assert_allclose(traces["ties"].x, [400, 800, 1200, 1600])
    np.testing.assert_allclose(x[1:][w[1:] * w[:-1] < 0], traces["ties"].x, atol=5)


def test_a_column_of_another_name_compiles_no_picture_again():
    inputs = {"bar_diameter": 16, "fy": 435, "bar_modulus": 2e5, "tie_modulus": 2.1e5, "tie_diameter": 8}
    column = {"width": 300, "depth": 300, "cover": 30, "along_width": {"bars": 2}, "along_depth": {"bars": 3}}
    compiled = []
    for name in ("first", "second"):
        named = inputs | {"spacing": 150, "column": column | {"name": name}}
        assert len(sweep.run({"model": "rebar.stirrups", "units": "N mm", "inputs": named}).draw()) == 3
        compiled.append(once._compiled.cache_info().misses)
    assert compiled[0] == compiled[1]
