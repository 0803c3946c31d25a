"""A model with every kind of input and a closed form, cheap to compile: springs in series under a force."""

import jax.numpy as jnp

import sweep
from sweep.models import description as d

TRACES = []


def evaluate(inputs, request):
    TRACES.append(request)
    springs, force = inputs["springs"], inputs["force"] * (-1 if inputs["sense"] == "push" else 1)
    stretch = jnp.stack([jnp.asarray(force / spring["k"]) for spring in springs]) * inputs["copies"]
    total = stretch.sum() * (0.5 if inputs["doubled"] else 1)
    summary = {
        "total": total,
        "soft": total > 10,
        "energy": force * total / 2,
        "count": jnp.int32(len(springs)),
    }
    tables = {
        "summary": d.Rows(summary),
        "springs": d.Rows({"stretch": stretch}, {"spring": [spring["name"] for spring in springs]}),
        "line": d.Rows({"u": total * jnp.asarray(inputs["x"]) ** 2}, {"x": inputs["x"]}),
    }
    return d.Outcome(tables, jnp.where(jnp.isfinite(total), d.Status.OK, d.Status.MECHANISM))


def check(inputs, request):
    names = [spring["name"] for spring in inputs["springs"]]
    if len(set(names)) < len(names):
        yield d.Fault("springs", "two have one name", "Rename one.")


SPRING = d.Record("", {"name": d.Label(""), "k": d.Stiffness("", d.FORCE / d.LENGTH)})
TOY = d.Model(
    "toy",
    "Springs in series",
    {
        "springs": d.ListOf("", SPRING, at_least=1),
        "force": d.Real("", d.FORCE, above=0),
        "sense": d.Word("", ["pull", "push"], default="pull"),
        "copies": d.Count("", at_least=1, at_most=5000, default=1),
        "doubled": d.Flag("", default=False),
        "x": d.Points("", d.LENGTH, default=[0, 1]),
        "damping": d.Real("", d.NUMBER, at_most=1, default=0, added_later=True),
    },
    {
        "summary": d.Table(
            "",
            {
                "total": d.Output("", d.LENGTH),
                "soft": d.Output("", caveat="Stiffen it."),
                "count": d.Output(""),
                "energy": d.Output("", d.MOMENT, on_request=True),
                "absent": d.Output(""),
            },
        ),
        "springs": d.Table("", {"stretch": d.Output("", d.LENGTH)}, {"spring": d.Output("")}),
        "line": d.Table("", {"u": d.Output("", d.LENGTH)}, {"x": d.Output("", d.LENGTH)}),
    },
    evaluate,
    check=check,
    block=8,
)


def study(names, inputs=None, **keys):
    """Unless changed: a force of 12 on springs of k and 4, so that the total is 12 / k + 3."""
    given = {"springs": [{"name": "a", "k": "=k"}, {"name": "b", "k": 4}]} | (inputs or {})
    force = {} if "force" in names or "force" in given else {"force": 12}
    return {"model": TOY, "units": "kN m", "inputs": given | force, "sweep": names, **keys}


def table(*arguments, name=None, **keys):
    return sweep.run(study(*arguments, **keys)).table(name)
