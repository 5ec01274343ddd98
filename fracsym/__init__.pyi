__version__: str

from .analysis.frequency_response import frequency_response as frequency_response
from .analysis.h2_norm import h2_norm as h2_norm
from .analysis.poles import dc_gain as dc_gain
from .analysis.poles import poles as poles
from .analysis.poles import zeros as zeros
from .analysis.stability import is_stable as is_stable
from .analysis.time_formulas import impulse_formula as impulse_formula
from .analysis.time_formulas import step_formula as step_formula
from .calculus.mittag_leffler import MittagLeffler as MittagLeffler
from .calculus.symbols import s as s
from .calculus.symbols import t as t
from .calculus.symbols import z as z
from .compiler.function import compile as compile
from .compiler.gl_filter import GLFilter as GLFilter
from .compiler.gl_filter import gl_filter as gl_filter
from .errors import AccuracyWarning as AccuracyWarning
from .errors import FracsymError as FracsymError
from .errors import InputError as InputError
from .errors import LimitError as LimitError
from .errors import NoClosedFormError as NoClosedFormError
from .errors import UndecidedError as UndecidedError
from .models.building import feedback as feedback
from .models.building import pid as pid
from .models.building import tf as tf
from .models.transfer_function import TransferFunction as TransferFunction
from .numerics.mittag_leffler import mittag_leffler as mittag_leffler
