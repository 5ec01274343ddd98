"""The explorer under a notebook's inline backend, whose figures are still pictures."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg

from fracsym.plot.explorer.window import MOST_PAIRS, OVERLAYS, SUBJECTS, Explorer


def show_inline(figure: Explorer) -> None:
    """Drives the figure from the notebook's own widgets, and shows it as an image."""
    try:
        import ipywidgets
        from IPython.display import display
    except ImportError:
        message = "the sliders cannot move in this notebook; pip install 'fracsym[notebook]'"
        warnings.warn(message, stacklevel=3)
        return
    # Or the notebook would show still copies: of the open figure, and of the cell's value.
    pyplot.close(figure)
    vars(figure)["_ipython_display_"] = lambda: None
    FigureCanvasAgg(figure)
    image = ipywidgets.Image(value=_picture(figure), format="png")

    def link(widget: Any, setter: Any) -> Any:
        def on_change(change: Any) -> None:
            setter(change.new)
            image.value = _picture(figure)

        widget.observe(on_change, "value")
        return widget

    def choice(name: str, labels: list[str], buttons: Any) -> Any:
        menu = ipywidgets.Dropdown(options=labels, value=buttons.value_selected, description=name)
        return link(menu, lambda label: buttons.set_active(labels.index(label)))

    controls = [
        link(
            ipywidgets.SelectionSlider(
                options=knob.stops().tolist(), value=knob.start, description=str(knob.symbol)
            ),
            figure.sliders[str(knob.symbol)].set_val,
        )
        for knob in figure.knobs
    ]
    pairs = ipywidgets.IntSlider(int(figure.pairs.val), 1, MOST_PAIRS, description="pairs")
    controls += [
        choice("step of", SUBJECTS, figure.subject),
        choice("overlay", OVERLAYS, figure.overlay),
        link(pairs, figure.pairs.set_val),
    ]
    row = ipywidgets.Box(controls, layout=ipywidgets.Layout(flex_flow="row wrap"))
    display(ipywidgets.VBox([image, row]))


def _picture(figure: Explorer) -> bytes:
    """The canvas as it stands, down to the figure's own controls."""
    canvas: Any = figure.canvas
    canvas.draw()
    pixels, content = np.asarray(canvas.buffer_rgba()), io.BytesIO()
    shown = pixels[: round(0.70 * len(pixels))]
    pyplot.imsave(content, shown, format="png", pil_kwargs={"compress_level": 1})
    return content.getvalue()
