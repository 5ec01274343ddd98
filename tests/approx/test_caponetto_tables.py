"""Caponetto, Tomasello, Lino and Maione (2016): Oustaloup's filters through Tustin's rule."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fracsym as fs

EQUATION_14 = {
    0.3: "3.6137 -10.3572 9.8765 -3.1329 | 1 -2.6919 2.3886 -0.6967",
    0.5: "8.4476 -24.4973 23.6558 -7.6060 | 1 -2.6010 2.2103 -0.6094",
    0.7: "19.5331 -57.1436 55.6929 -18.0824 | 1 -2.4901 1.9948 -0.5047",
}

# Order and dt | zeros | poles | their changes in percent from dt = 0.01, which is Table 1.
# The print has -12.94 for the -12.84 in the fifth row.
TABLES_1_AND_2 = """
0.3 0.001 | 1.0000 0.9994 0.9865 | 0.9999 0.9984 0.9664 | 0.03 0.57 13.04 0.06 1.43 36.44
0.3 0.002 | 0.9999 0.9987 0.9732 | 0.9999 0.9968 0.9340 | 0.02 0.51 11.51 0.06 1.28 31.85
0.3 0.005 | 0.9999 0.9969 0.9343 | 0.9996 0.9921 0.8427 | 0.01 0.32 7.05 0.04 0.80 18.97
0.3 0.01 | 0.9997 0.9937 0.8727 | 0.9993 0.9843 0.7083 | 0 0 0 0 0 0
0.3 0.02 | 0.9994 0.9875 0.7607 | 0.9985 0.9688 0.4909 | -0.03 -0.63 -12.84 -0.07 -1.57 -30.69
0.3 0.04 | 0.9988 0.9751 0.5725 | 0.9971 0.9386 0.1884 | -0.09 -1.88 -34.40 -0.22 -4.65 -73.40
0.5 0.001 | 1.0000 0.9995 0.9900 | 0.9999 0.9978 0.9546 | 0.02 0.41 9.42 0.09 1.95 53.15
0.5 0.002 | 1.0000 0.9991 0.9802 | 0.9998 0.9957 0.9113 | 0.02 0.37 8.34 0.08 1.74 46.21
0.5 0.005 | 0.9999 0.9977 0.9512 | 0.9995 0.9893 0.7921 | 0.01 0.23 5.13 0.05 1.08 27.08
0.5 0.01 | 0.9998 0.9954 0.9048 | 0.9990 0.9787 0.6233 | 0 0 0 0 0 0
0.5 0.02 | 0.9996 0.9908 0.8182 | 0.9980 0.9578 0.3660 | -0.02 -0.46 -9.57 -0.10 -2.13 -41.28
0.5 0.04 | 0.9991 0.9816 0.6667 | 0.9960 0.9174 0.0372 | -0.06 -1.38 -26.32 -0.30 -6.26 -94.04
0.7 0.001 | 1.0000 0.9997 0.9927 | 0.9999 0.9971 0.9388 | 0.02 0.31 6.86 0.13 2.68 80.40
0.7 0.002 | 1.0000 0.9993 0.9854 | 0.9997 0.9942 0.8813 | 0.01 0.27 6.07 0.11 2.37 69.36
0.7 0.005 | 0.9999 0.9983 0.9639 | 0.9993 0.9855 0.7275 | 0.01 0.17 3.75 0.07 1.48 39.81
0.7 0.01 | 0.9998 0.9966 0.9290 | 0.9986 0.9711 0.5204 | 0 0 0 0 0 0
0.7 0.02 | 0.9997 0.9932 0.8630 | 0.9973 0.9431 0.2263 | -0.02 -0.34 -7.11 -0.14 -2.89 -56.52
0.7 0.04 | 0.9994 0.9864 0.7435 | 0.9946 0.8893 -0.1158 | -0.05 -1.02 -19.97 -0.41 -8.42 -122.25
"""

# The print labels the third and fourth rows wrongly, and omits the controllers' last coefficients.
TABLE_3 = {
    ("operator", 0.01): """
        4.0940 -19.2027 35.9294 -33.5112 15.5751 -2.8846 | 1 -4.4758 7.9466 -6.9840 3.0318 -0.5185 |
        0.9998 0.9988 0.9927 0.9546 0.7445 | 0.9997 0.9978 0.9865 0.9178 0.5741""",
    ("operator", 0.02): """
        3.7253 -16.5437 29.1069 -25.3085 10.8447 -1.8247 | 1 -4.1079 6.5701 -5.0592 1.8398 -0.2427 |
        0.9996 0.9977 0.9854 0.9113 0.5470 | 0.9993 0.9957 0.9732 0.8420 0.2977""",
    ("operator", 0.04): """
        3.2497 -13.1839 20.7486 -15.6248 5.4911 -0.6806 | 1 -3.6047 4.8077 -2.7748 0.5456 0.0262 |
        0.9993 0.9953 0.9710 0.8301 0.2612 | 0.9986 0.9914 0.9471 0.7072 -0.0395""",
    ("controller", 0.01): """
        0.8427 -4.7185 11.0020 -13.6728 9.5518 -3.5566 0.5514 |
        1 -5.6905 13.4667 -16.9617 11.9899 -4.5090 0.7046 |
        0.9997 0.9978 0.9862 0.8994+0.0722j 0.8994-0.0722j 0.8171 |
        1 0.9998 0.9988 0.9927 0.9546 0.7445""",
    ("controller", 0.02): """
        0.8841 -4.6330 10.0894 -11.6884 7.5972 -2.6267 0.3773 |
        1 -5.4409 12.2543 -14.6071 9.7048 -3.4010 0.4898 |
        0.9993 0.9957 0.9726 0.8039+0.1308j 0.8039-0.1308j 0.6648 |
        1 0.9996 0.9977 0.9854 0.9113 0.5470""",
    ("controller", 0.04): """
        0.9824 -4.5405 8.6473 -8.6900 4.8619 -1.4349 0.1738 |
        1 -5.0570 10.4418 -11.1929 6.4978 -1.8992 0.2094 |
        0.9986 0.9914 0.9459 0.6300+0.2163j 0.6300-0.2163j 0.4259 |
        1 0.9993 0.9953 0.9710 0.8301 0.2612""",
}


def groups(text):
    return [np.array([complex(word) for word in part.split()]) for part in text.split("|")]


def oustaloup(model, n, dt):
    return fs.discretize(fs.approximate(model, band=(0.01, 100), n=n), dt)


def roots(Gd):
    return [np.sort_complex(np.array(part, complex))[::-1] for part in Gd.zpk(15)[:2]]


def assert_printed(computed, printed, places=4):
    for values, wanted in zip(computed, printed, strict=True):
        gaps = np.array(values, complex) - wanted
        assert_allclose(gaps.view(float), 0, atol=0.5 * 10.0**-places)


@pytest.mark.parametrize("order", EQUATION_14)
def test_equation_14(order):
    assert_printed(oustaloup(fs.s**order, 3, 0.01).coefficients(15), groups(EQUATION_14[order]))


@pytest.mark.parametrize("row", TABLES_1_AND_2.strip().splitlines())
def test_tables_1_and_2(row):
    (order, dt), zeros, poles, changes = (part.real for part in groups(row))
    found, base = (np.concatenate(roots(oustaloup(fs.s**order, 3, T))).real for T in (dt, 0.01))
    assert_printed([found], [np.r_[zeros, poles]])
    if dt == 0.001:  # these percentages were printed from the rounded roots
        found, base = found.round(4), base.round(4)
    assert_printed([100 * (found / base - 1)], [changes], places=2)


@pytest.mark.parametrize(("kind", "dt"), TABLE_3)
def test_table_3(kind, dt):
    model = "s^(1/3)" if kind == "operator" else "0.8080585359 + 28.3334255148/s^(4/3)"
    Gd = oustaloup(model, 5, dt)
    assert_printed([*Gd.coefficients(15), *roots(Gd)], groups(TABLE_3[kind, dt]))
