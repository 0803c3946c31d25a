import pytest

import sweep

LOADS = [{"type": "force", "at": "=a", "value": 100}, {"type": "uniform", "value": 4, "from": "=c"}]
SEGMENTS = [{"length": 3, "EI": 1e4, "k": 0}] * 2
BEAMS = {
    "continuous.beam": {"spans": [6], "EI": 1e4, "loads": LOADS},
    "winkler.beam": {"segments": SEGMENTS, "ends": "pinned-pinned", "loads": LOADS},
    "frame.static": {
        "nodes": {"i": [0, 0], "j": [6, 0]},
        "supports": {"i": "pinned", "j": "roller"},
        "members": [{"name": "beam", "nodes": ["i", "j"], "E": 2e8, "A": 5e-3, "I": 1e-4}],
        "loads": [{"member": "beam", "at": "=a", "fy": -100}, {"member": "beam", "qy": -4, "from": "=c"}],
        "order": 2,
    },
}


@pytest.mark.parametrize(
    "model", ["continuous.beam", "winkler.beam", pytest.param("frame.static", marks=pytest.mark.long)]
)
def test_a_peak_follows_its_own_load_where_events_coincide(model):
    """The force stands where the uniform load starts, or on a joint or a member's inner division."""
    study = {"model": model, "inputs": BEAMS[model], "outputs": ["max_moment"]}
    study |= {
        "sweep": {"a": [2, 3, 4], "c": [1, 2, 3, 4]},
        "derivatives": {"of": ["max_moment"], "by": ["a", "c"]},
    }
    table = sweep.run(study).table().query("c <= a")
    a, c = table.a.to_numpy(), table.c.to_numpy()
    # The moment under the force is 100 a (6 - a) / 6 + a (6 - c)² / 3 - 2 (a - c)².
    by_a, by_c = 100 * (3 - a) / 3 + (6 - c) ** 2 / 3 - 4 * (a - c), 4 * (a - c) - 2 * a * (6 - c) / 3
    assert table.d_max_moment_d_a.to_numpy() == pytest.approx(by_a, abs=1e-8)
    assert table.d_max_moment_d_c.to_numpy() == pytest.approx(by_c, abs=1e-8)
