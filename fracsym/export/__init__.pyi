from .c_filter import to_c as to_c
from .formulas import formula_to_c as formula_to_c
from .formulas import formula_to_cython as formula_to_cython
from .tables import cmsis_coefficients as cmsis_coefficients
from .tables import to_cmsis as to_cmsis
from .tables import to_matlab as to_matlab
