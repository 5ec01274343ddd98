from .result import Design as Design
from .result import DesignWarning as DesignWarning
from .result import assess as assess
