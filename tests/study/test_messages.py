"""Slips of the pen are named for what they are."""

from dataclasses import replace

import pytest

import sweep
from sweep.models import description as d
from sweep.study.check import check_study
from sweep.study.source import read_source
from tests import toy

K = {"k": [1, 2]}
SENSES = K | {"sense": ["pull", "push"]}
RANGE = {"from": 1, "to": 2, "count": 3}


def counting(names, condition, **keys):
    return toy.study(names, reduce={"counts": [condition]}, **keys)


def returning(rename):
    def evaluate(inputs, request):
        tables, status = toy.evaluate(inputs, request)
        return d.Outcome(rename(dict(tables)), status)

    return toy.study(K) | {"model": replace(toy.TOY, evaluate=evaluate)}


@pytest.mark.parametrize(
    ("study", "said"),
    [
        (counting(SENSES, "sense == 'psuh'"), "reduce.counts: sense is never 'psuh'. Did you mean 'push'"),
        (counting(SENSES, "k > 1 and 'Pull' != sense"), "never 'Pull'. Did you mean 'pull'"),
        (counting(K, "springs.spring == 'aa'"), "unknown spring 'aa'. Did you mean 'a'"),
        (toy.study(K, {"force": "=k[c1]"}), r"k\[c1\] takes a part of k"),
        (toy.study(K, {"force": "=k.depth"}), "k.depth takes a part of k"),
        (counting(K, "k[c1] > 1"), r"k\[c1\] takes a part of k"),
        (counting(K, "x[0] > 1"), "x is an input"),
        (toy.study(K | {"outputs": ["total"]}), r"`outputs` stands below \[sweep\].*top of the file"),
        (toy.study(K, {"tables": ["line"]}), r"`tables` stands below \[inputs\]"),
        (toy.study(K, reduce={"extremes": "total", "formats": ["csv"]}), r"below \[reduce\]"),
        ({"sweep": {"model": "rebar.buckling"}}, r"`model` stands below \[sweep\]"),
        (toy.study(K, {"force": RANGE}), r"inputs.force: a range .* name in \[sweep\]"),
        (toy.study(K, {"copies": {"from": 1, "to": 2}}), "inputs.copies: a range"),
        (toy.study(K, {"force": {"normal": [2, 1]}}), "or a distribution cannot stand"),
        (toy.study(K, {"force": [1, 2]}), r"name the list in \[sweep\]"),
        (counting(K, "max(0,5*total) > 1"), "could part two values, or be a decimal mark. Write 0, 5 or 0.5"),
        (
            returning(lambda tables: tables | {"summary": d.Rows({"totl": 1.0})}),
            "returns the output 'totl', and the model declares 'total'",
        ),
        (returning(lambda tables: {"sumary": tables["summary"]}), "the table 'sumary'"),
    ],
)
def test_a_slip_is_named(study, said):
    with pytest.raises(sweep.StudyError, match=said):
        sweep.run(study)


def test_a_word_that_this_study_never_takes_is_doubted():
    (doubt,) = check_study(read_source(counting(K | {"sense": ["pull"]}, "sense == 'push'"))).doubts
    assert doubt.cause == "sense is never 'push'"
    assert not check_study(read_source(counting(SENSES, "sense == 'push'"))).doubts


def test_two_values_need_no_space_between_them():
    assert toy.table({"y": [0.5, 3], "k": "=1 + max(0,1-y)"}).k.tolist() == [1.5, 1]


def test_any_table_in_an_axis_may_have_a_name():
    def evaluate(inputs, request):
        area = inputs["section"]["b"] * inputs["shape"]["h"] * sum(inputs["parts"].values())
        return d.Outcome({"summary": d.Rows({"area": area})})

    size = d.Real("", d.NUMBER)
    inputs = {
        "section": d.Either("", [size, d.Record("", {"b": size})]),
        "shape": d.Tagged("", "type", {"flat": d.Record("", {"h": size})}),
        "parts": d.Named("", size),
    }
    model = d.Model("named", "", inputs, {"summary": d.Table("", {"area": d.Output("")})}, evaluate)
    names = {
        "section": [{"name": "thin", "b": 1}, {"name": 8, "b": 2}],
        "shape": [{"name": "plate", "type": "flat", "h": 3}],
        "parts": [{"name": "pair", "left": 2, "right": 3}],
    }
    rows = sweep.run({"model": model, "sweep": names}).table()[[*names, "area"]]
    assert rows.values.tolist() == [["thin", "plate", "pair", 15], ["8", "plate", "pair", 30]]
