"""Cases made, counted and selected where they are computed. A CPU with a memory limit plays the card."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep import pipeline
from sweep.case.keys import Key, Role
from sweep.compute import devices, program, stream
from sweep.grid.axes import Range
from sweep.study.check import check_study
from sweep.study.source import read_source
from tests import toy
from tests.agreement import plan_of

CPU = jax.devices("cpu")[0]
# Cases 0, 1777 and 3999 as release 0.1.0 drew them, with NumPy and SciPy.
RELEASED_DRAWS = {
    "sobol": (
        [1.3905642773956062, 1.7402856018394233, 1.4021412622183562],
        [6.123155031367271, 1.6385331422138112, 6.470928418711082],
    ),
    "lhs": (
        [1.900576737731746, 1.376458490722868, 1.7379588108247181],
        [2.0586582849030433, 3.2180722950076284, 0.8359628849791446],
    ),
    "random": (
        [1.8767377317459688, 1.7584907228681226, 1.658810824718048],
        [1.9133075448791483, 2.0137596574429613, 3.002106810293121],
    ),
}


def product(a, b):
    return {"y": a * b}


def whole_numbers(last):
    return {"from": 1, "to": last, "step": 1}


@pytest.fixture
def card(monkeypatch):
    """Call it with the card's bytes of memory, or with None to be a CPU again."""

    def having(memory):
        monkeypatch.setattr(devices, "memory_of", lambda _: memory)
        monkeypatch.setattr(program, "_programs", type(program._programs)())

    return having


@pytest.mark.parametrize("method", RELEASED_DRAWS)
def test_a_seed_gives_the_draws_that_it_always_gave(method):
    names = {"a": {"uniform": [1.3, 2.1]}, "b": {"lognormal": [3, 2]}}
    sample = {"count": 1000, "method": method, "seed": 3}
    rows = sweep.run({"model": product, "sweep": names, "sample": sample, "sensitivity": {"of": "y"}}).table()
    uniform, lognormal = RELEASED_DRAWS[method]
    assert rows.a[[0, 1777, 3999]].tolist() == uniform
    np.testing.assert_allclose(rows.b[[0, 1777, 3999]], lognormal, 1e-14)


@pytest.mark.parametrize(
    ("start", "end", "log"), [(0.1, 0.7, False), (7.1, -3.3, False), (1e-7, 1e14, False), (3e7, 2e-3, True)]
)
def test_a_long_range_has_the_values_of_numpys_arithmetic(start, end, log):
    values, index = Range(start, end, 77_777, log), np.arange(77_777)
    np.testing.assert_allclose(values.numbers(index), values._spacing.at(index), 1.1e-14 * log, 0)
    spaced = (np.geomspace if log else np.linspace)(start, end, len(index))
    np.testing.assert_allclose(values.numbers(index), spaced, 1e-13, 1e-14)


def test_any_case_of_a_huge_grid_is_made_from_its_number():
    plan = plan_of(toy.study({"k": whole_numbers(10**6), "force": whole_numbers(10**6)}))
    (batch,) = plan.compute(range(10**12 - 10**6 - 1, 10**12 - 10**6 + 1), CPU)
    assert batch.array(Key(Role.AXIS, name="k")).tolist() == [999_999, 1e6]
    assert batch.array(Key(Role.AXIS, name="force")).tolist() == [1e6, 1]


def test_each_variant_finds_its_own_cases_in_any_part():
    names = {"sense": ["pull", "push", "pull"], "k": [1, 2], "copies": [3, 1, 1, 2], "force": [1, 2, 3]}
    grid = check_study(read_source(toy.study(names))).grid
    variants = grid.variant_of(np.arange(grid.size))
    for start, stop in np.sort(np.random.default_rng(0).integers(0, grid.size + 1, (200, 2))).tolist():
        for variant, subgrid in enumerate(grid.subgrids):
            own = subgrid.cases(np.array(subgrid.ranks(range(start, stop)), int))
            assert own.tolist() == (start + np.flatnonzero(variants[start:stop] == variant)).tolist()


@pytest.mark.parametrize("memory", [None, 2**18])
def test_reductions_are_those_of_the_whole_table(card, memory):
    card(memory)
    names = {"k": {"from": -2, "to": 40, "step": 0.125}, "sense": ["pull", "push"], "force": [3, 12, 7]}
    study = toy.study(names, tables=["springs"])
    whole = sweep.run(study)
    asked = {
        "extremes": ["stretch"],
        "counts": ["stretch > 1"],
        "histograms": [{"of": "stretch", "from": -3, "to": 3, "bins": 24}],
        "keep": "stretch > 2.9 or status != 'ok'",
    }
    result, rows = sweep.run(study | {"reduce": asked}), whole.table()
    assert result.counts == whole.counts and len(whole.counts) > 1
    worst = rows.loc[[rows.stretch.idxmin(), rows.stretch.idxmax()], ["case", "k", "stretch"]]
    assert result.table("extremes")[["case", "k", "value"]].values.tolist() == worst.values.tolist()
    over = rows[rows.stretch > 1]
    assert result.table("counts").iloc[0].tolist()[1:] == [over.case.nunique(), len(over), len(rows)]
    inside = np.histogram(rows.stretch.dropna(), 24, (-3, 3))[0]  # Many values lie on an edge.
    assert result.table("histograms")["count"].tolist() == [
        sum(rows.stretch < -3),
        *inside,
        sum(rows.stretch > 3),
    ]
    kept = rows[(rows.stretch > 2.9) | (rows.status != "ok")].reset_index(drop=True)
    assert_frame_equal(result.table("springs"), kept, check_exact=True)


@pytest.mark.parametrize(("memory", "count"), [(None, 7), (2**16, 1000)])
def test_probabilities_are_counted_for_each_point_without_its_samples(card, memory, count):
    card(memory)
    names = {"force": whole_numbers(30), "sense": ["pull", "push"], "k": {"normal": [1, 2]}}
    study = toy.study(names, sample={"count": count}, statistics={"limits": ["abs(total) <= 9"]})
    rows, result = sweep.run(study).table(), sweep.run(study | {"reduce": {"extremes": ["total"]}})
    found = result.table("statistics").query("statistic == 'violated'")
    points = rows.assign(over=rows.total.abs() > 9, failed=rows.status != "ok").groupby(rows.case // count)
    assert found.failed.tolist() == points.failed.sum().tolist() and found.failed.any()
    assert (found.value * found.samples).round().tolist() == points.over.sum().tolist()
    assert result._shelf.record["parts"]["tables"] == []


def test_only_totals_and_selected_cases_cross_to_the_host():
    study = {"model": product, "sweep": {"a": whole_numbers(1000), "b": whole_numbers(1000)}}
    plan = plan_of(study | {"reduce": {"extremes": ["y"], "keep": "y > 998999"}})
    (batch,) = plan.compute(range(10**6), CPU)
    assert batch.cases.tolist() == [998_999, 999_998, 999_999]
    assert sum(leaf.nbytes for leaf in jax.tree.leaves(batch.crossed) if hasattr(leaf, "nbytes")) < 10_000


def test_a_chunk_starts_before_the_last_one_is_read(card, monkeypatch):
    card(2**16)
    events, start = [], stream._Ready._start
    monkeypatch.setattr(stream._Ready, "_start", lambda *given: events.append("start") or start(*given))
    plan = plan_of({"model": product, "sweep": {"a": whole_numbers(1000), "b": 2}})
    size = plan.stream(0, CPU, 1000).chunking.cases
    plan.compute(range(3 * size), CPU, lambda: events.append("read"))
    assert events == ["start", "start", "read", "start", "read", "read"]


def test_a_cards_chunk_is_sized_from_the_study_and_the_memory_and_compiled_once(card, monkeypatch):
    compiled, compile = [], program.Program._compile
    monkeypatch.setattr(
        program.Program, "_compile", lambda *given: compiled.append(given[2]) or compile(*given)
    )
    for memory, cases in [(2**36, 200), (2**36, 3000), (2**18, 3000)]:
        card(memory)
        rows = toy.table({"k": whole_numbers(cases)}, {"force": 14})
        np.testing.assert_allclose(rows.total, 14 / np.arange(1, cases + 1) + 3.5)
    small, large, confined = (chunking.cases for chunking in compiled)
    assert (small, large) == (256, 4096) and 16 <= confined < 1024


def test_a_card_that_runs_out_of_memory_gets_a_smaller_chunk(card, monkeypatch):
    card(2**36)
    compile, fitting = program.Program._compile, [100]

    def exhaustible(self, device, chunking, effort):
        def exhausted(*_):
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate")

        return compile(self, device, chunking, effort) if chunking.cases <= fitting[0] else exhausted

    monkeypatch.setattr(program.Program, "_compile", exhaustible)
    study = {"model": product, "sweep": {"a": whole_numbers(3000), "b": 2}}
    assert sweep.run(study).table().y.tolist() == list(range(2, 6001, 2))
    card(2**36)
    fitting[0] = 0
    with pytest.raises(MemoryError, match="one case does not fit"):
        sweep.run(study)


@pytest.mark.parametrize("memories", [(2**18, None), (None, 2**18)])
def test_a_run_begun_on_one_device_is_finished_on_another(card, memories, tmp_path, monkeypatch):
    def interrupt(done, _):
        if done:
            raise KeyboardInterrupt

    study = {"model": product, "sweep": {"a": whole_numbers(300), "b": whole_numbers(300)}}
    card(memories[0])
    with pytest.raises(KeyboardInterrupt):
        sweep.run(study, tmp_path, report=False, progress=interrupt)
    for receipt in sorted((tmp_path / "_parts").iterdir())[1:]:
        receipt.unlink()
    card(memories[1])
    monkeypatch.setattr(pipeline.Place, "__str__", lambda _: "another")
    result = sweep.run(study, tmp_path, report=False)
    assert result._shelf.record["device"] == "cpu, then another"
    assert 0 < result._shelf.record["resumed_cases"] < result.cases
    assert_frame_equal(result.table(), sweep.run(study).table(), check_exact=True)


def test_auto_leaves_a_small_study_to_the_cpu():
    def device(cases, asked="auto"):
        plan = plan_of({"model": lambda a: {"y": jnp.exp(a)}, "sweep": {"a": whole_numbers(cases)}})
        return pipeline.Place(asked).suited_to(plan).device

    assert [device(10**6), device(10**12), device(10, "gpu")] == ["cpu", "auto", "gpu"]


def test_a_value_on_a_decimal_edge_falls_in_the_bin_above():
    names, bins = (
        {"a": {"from": 0, "to": 1, "step": 0.1}, "b": 1},
        {"of": "y", "from": 0, "to": 1, "bins": 10},
    )
    rows = sweep.run({"model": product, "sweep": names, "reduce": {"histograms": [bins]}}).table()
    assert rows["count"].tolist() == [0, *[1] * 9, 2, 0] and rows["from"][4] == 0.3


def test_cases_that_differ_in_no_real_number_are_solved_together():
    def doubled(n: int):
        return {"y": 2.0 * n}

    study = {"model": doubled, "sweep": {"n": [1, 2, 1] * 100}}
    assert plan_of(study).stream(0, CPU, 300).chunking.cases >= 200
    assert sweep.run(study).table().y.tolist() == [2, 4, 2] * 100
