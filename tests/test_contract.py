"""What every model promises. One joins by being registered; its example is what `sweep new` prints."""

import tomllib

import jax
import numpy as np
import pytest

import sweep
from sweep.cli import reference
from sweep.compute import program
from sweep.models.registry import BUILT_IN
from sweep.xla.compiler import ON_CPU, Effort
from tests.agreement import assert_same_tables, plan_of, specialised


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.long
def test_contract(name, monkeypatch):
    as_users_get_it = {"xla_cpu_use_fusion_emitters": True, "xla_backend_optimization_level": 3}
    monkeypatch.setitem(ON_CPU, Effort.FULL, ON_CPU[Effort.FULL] | as_users_get_it)
    monkeypatch.setattr(program, "_programs", type(program._programs)())
    study = tomllib.loads(reference.template(reference.model_named(name)))
    assert study["model"] == name
    plan = plan_of(study)
    grid, result = plan.study.grid, specialised(study)
    assert result.counts == {"ok": result.cases}
    # The strips' equations are ill-conditioned enough to show a last digit as 1e-12.
    assert_same_tables(sweep.run(study), result, 1e-10 if name.startswith("folded") else 1e-12)

    # One variant, along the axis that the example differentiates by.
    by = next(by for by in study["derivatives"]["by"] if by in grid.columns)
    middle = np.array([grid.size // 2])
    variant = plan.study.variants[grid.variant_of(middle)[0]]
    names = variant.static | {n: float(grid.numbers(middle, n)[0]) for n in variant.traced}
    at = names.pop(by)
    points = [at, -1e30, at * (1 + 1e-5), at * (1 - 1e-5)]
    fixed = {n: [v] for n, v in names.items()}
    batch = sweep.run(study | {"sweep": study["sweep"] | fixed | {by: points}})
    assert batch.counts == {"ok": 3, "invalid_input": 1}

    function = sweep.function(study)
    alone = jax.jit(lambda value: function(**names, **{by: value}))
    looped = [alone(point) for point in points]
    assert [int(case["status"]) for case in looped] == [0, 1, 0, 0]
    checked = 0
    for table in batch.tables:
        rows, prefix = batch.table(table), "" if table == batch.tables[0] else f"{table}."
        for column in batch._shelf.columns(table):
            if column["role"] not in ("output", "derivative") or rows[column["name"]].dtype.kind != "f":
                continue
            key = prefix + column["name"].removeprefix(f"{table}.")
            ours = rows[column["name"]].to_numpy().reshape(4, -1)
            assert np.isnan(ours[1]).all(), key
            if key in looped[0]:
                one_by_one = np.array([np.ravel(looped[i][key]) for i in (0, 2, 3)])
                noise = 1e-9 * max(np.nanmax(np.abs(one_by_one), initial=0), 1)
                np.testing.assert_allclose(ours[[0, 2, 3]], one_by_one, 1e-9, noise, err_msg=key)
            if column.get("by") == by:
                of = rows[column["of"]].to_numpy().reshape(4, -1)
                differences = (of[2] - of[3]) / (points[2] - points[3])
                assert np.nanmax(np.abs(differences)) > 0
                np.testing.assert_allclose(ours[0], differences, 0, 1e-5 * np.nanmax(np.abs(differences)))
                checked += 1
    assert checked

    # The engine took one mode above. Both must lower, with no call to the host or a library.
    plain = sweep.function({key: value for key, value in study.items() if key != "derivatives"})
    table, output = plan.study.questions.of[0]
    key = output if table == result.tables[0] else f"{table}.{output}"

    def total(value):
        return plain(**names, **{by: value})[key].sum()

    both = jax.jit(jax.vmap(lambda value: (jax.jacfwd(total)(value), jax.grad(total)(value))))
    assert "custom_call" not in both.trace(np.ones(2)).lower(lowering_platforms=("cuda",)).as_text()
