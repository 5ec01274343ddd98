"""Every class of ours that derives from SymPy's keeps SymPy's contract."""

import copy
import pickle

import pytest
import sympy

import fracsym as fs

K = sympy.Symbol("K")


@pytest.mark.parametrize(
    "build",
    [
        lambda k: fs.tf(k * sympy.exp(-fs.s) / (fs.s**1.26 + 0.5)),
        lambda k: fs.feedback(k * fs.tf("exp(-0.1 s) (1 + 2 s)^0.3/s^1.5")),
        lambda k: fs.MittagLeffler(k * fs.z, 0.5),
        lambda k: k * fs.step_formula("1/(s^1.5 + 2 s^0.5 + 1)"),
        lambda k: k * fs.step_formula("1/(s + s^0.5 + 1)"),
        lambda k: k * fs.impulse_formula("s/(s + 1)"),
        lambda k: k * fs.poles("1/(s^5 - s + 1)")[0],
        lambda k: k * fs.tf("(0.0583 s)^0.4277").expr,
    ],
)
def test_rebuild_subs_hash_pickle_and_print(build):
    whole = build(K)
    for node in sympy.preorder_traversal(whole):
        assert isinstance(node, sympy.Basic)
        assert not node.args or node.func(*node.args) == node
    for twin in (pickle.loads(pickle.dumps(whole)), copy.deepcopy(whole), build(K)):
        assert twin == whole and hash(twin) == hash(whole)
    assert whole.subs(K, 1) == build(1)
    assert all("K" in show(whole) for show in (str, sympy.latex, sympy.pretty, sympy.srepr))
