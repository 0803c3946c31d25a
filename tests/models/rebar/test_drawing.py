import numpy as np

import sweep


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
