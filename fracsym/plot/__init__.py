"""Figures. Each function takes several systems and an `ax`, and returns the Matplotlib figure.

Systems come one by one, in a list, or in a dict whose keys label them in the legend.
"""

from fracsym.plot.bode_plots import approximation, bode, singular_values
from fracsym.plot.explorer import explore
from fracsym.plot.families import family
from fracsym.plot.loci import root_locus
from fracsym.plot.nichols_chart import nichols
from fracsym.plot.nyquist_plot import nyquist
from fracsym.plot.page import overview
from fracsym.plot.pole_maps import pole_map
from fracsym.plot.regions import stability_region
from fracsym.plot.responses import forced, impulse, step

__all__ = [
    "approximation",
    "bode",
    "explore",
    "family",
    "forced",
    "impulse",
    "nichols",
    "nyquist",
    "overview",
    "pole_map",
    "root_locus",
    "singular_values",
    "stability_region",
    "step",
]
