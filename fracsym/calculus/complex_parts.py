"""SymPy's real and imaginary parts, taught to expand in series and to print as plain Python."""

from typing import Any

import sympy


class _Part:
    func: Any
    args: Any

    def _eval_nseries(self, x: sympy.Symbol, n: int, logx: Any, cdir: int = 0) -> sympy.Expr:
        series = self.args[0]._eval_nseries(x, n, logx, cdir)
        terms = sympy.Add.make_args(sympy.expand(series.removeO()))
        return sympy.Add(*map(self.func, terms)) + (series.getO() or 0)

    def _pythoncode(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])}).{'real' if isinstance(self, re) else 'imag'}"

    _numpycode = _mpmathcode = _pythoncode


class re(_Part, sympy.re):
    pass


class im(_Part, sympy.im):
    pass
