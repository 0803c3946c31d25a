"""The package's own JAX operations. Only `release` imports this, and does without it if that fails.

Those that serve a CPU are dropped when a program is lowered for any other device.
"""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental.layout import Layout, with_layout_constraint
from jax.experimental.scheduling_groups import xla_metadata_call
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from sweep.xla.tracing import Traced, over_lanes

Axes = Sequence[int | None]  # Where vmap has put the cases in each argument, if it has.
_ABSURD = -1.2345678e37  # No case has this for every one of its numbers.


def _identity(name: str) -> Primitive:
    primitive = Primitive(name)
    primitive.def_impl(lambda value, **_: value)
    primitive.def_abstract_eval(lambda shape, **_: shape)
    mlir.register_lowering(primitive, lambda _, value, **params: [value])
    return primitive


def _hint(name: str, on_cpu: Callable[..., Array]) -> Primitive:
    """An identity that a CPU is given as `on_cpu`, in derivatives too."""
    primitive = _identity(name)
    mlir.register_lowering(primitive, mlir.lower_fun(on_cpu, multiple_results=False), platform="cpu")
    batching.defvectorized(primitive)
    ad.deflinear2(primitive, lambda cotangent, _, **params: [primitive.bind(cotangent, **params)])
    return primitive


def _divided_by_one(value: Array) -> Array:
    # XLA never repeats a division, and cannot see that this one is by 1. LLVM can, and then drops it.
    one = 1 + (jnp.isnan(value).astype(np.int32) >> 1)
    return value / one.astype(value.dtype)


def _with_cases_last(value: Array, case_axes: int) -> Array:
    if value.ndim < 2:
        return value
    return with_layout_constraint(value, Layout((*range(case_axes, value.ndim), *range(case_axes))))


def _store_batch(values: Sequence[Array], axes: Sequence[int], case_axes: int) -> tuple[Array, int]:
    return cases_last.bind(jnp.moveaxis(values[0], axes[0], 0), case_axes=case_axes + 1), 0


computed_once = _hint("computed_once", _divided_by_one)
fenced = _hint("fenced", lax.optimization_barrier)
cases_last = _hint("cases_last", _with_cases_last)
batching.primitive_batchers[cases_last] = _store_batch

in_any_lane = _identity("in_any_lane")
batching.primitive_batchers[in_any_lane] = lambda flags, _: (in_any_lane.bind(flags[0].any()), None)


def _call(name: str, run: Callable[..., list[Array]]) -> Primitive:
    """An operation that holds a traced `function` of arrays, and stands for `run(*arrays, function=...)`."""
    primitive = Primitive(name)
    primitive.multiple_results = True
    primitive.def_impl(lambda *arrays, **settings: jax.jit(functools.partial(run, **settings))(*arrays))
    mlir.register_lowering(primitive, mlir.lower_fun(run, multiple_results=True))
    return primitive


def _as_one_function(*arrays: Array, function: Traced) -> list[Array]:
    # XLA aborts if such a function has an argument that turns out unused, or a lone result large enough to
    # split among threads. So each result is made to depend on a second one, a flag that reads every argument,
    # and barriers hide the arguments that XLA would find constant and move inside.
    def kernel(arguments: list[Array]) -> tuple[list[Array], Array]:
        absurd = [jnp.all(jnp.asarray(argument, float) == _ABSURD) for argument in arguments]
        return function(*arguments), functools.reduce(jnp.logical_and, absurd, jnp.bool_(bool(absurd)))

    hidden = [lax.optimization_barrier(array) for array in arrays]
    found, never = xla_metadata_call(kernel, xla_cpu_small_call="true", inlineable="false")(hidden)
    return [jnp.where(never, jnp.zeros_like(array), array) for array in found]


def _kernel_batch(arrays: Sequence[Array], axes: Axes, function: Traced) -> tuple[list[Array], Axes]:
    batched = Traced(jax.vmap(function, tuple(axes)), *arrays)
    return one_kernel.bind(*arrays, function=batched), [0] * len(batched.results)


one_kernel = _call("one_kernel", lambda *arrays, function: function(*arrays))
one_kernel.def_abstract_eval(lambda *_, function: function.results)
mlir.register_lowering(one_kernel, mlir.lower_fun(_as_one_function, multiple_results=True), platform="cpu")
batching.primitive_batchers[one_kernel] = _kernel_batch


def _merge_lanes(
    arrays: Sequence[Array], axes: Axes, function: Traced, common: int
) -> tuple[list[Array], Axes]:
    assert all(axis is None for axis in axes[:common])
    cases = next(a.shape[axis] for a, axis in zip(arrays, axes, strict=True) if axis is not None)
    pairs = zip(arrays[common:], axes[common:], strict=True)
    fronted = [batching.bdim_at_front(a, axis, cases) for a, axis in pairs]
    count = fronted[0].shape[1]
    merged = (a.reshape(cases * count, *a.shape[2:]) for a in fronted)
    results = mapped.bind(*arrays[:common], *merged, function=function, common=common)
    return [result.reshape(cases, count, *result.shape[1:]) for result in results], [0] * len(results)


mapped = _call("mapped", over_lanes)
mapped.def_abstract_eval(
    lambda *arrays, function, common: [
        jax.core.ShapedArray((arrays[-1].shape[0], *result.shape), result.dtype)
        for result in function.results
    ]
)
batching.primitive_batchers[mapped] = _merge_lanes
