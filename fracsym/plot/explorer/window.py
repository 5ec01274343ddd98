"""The explorer's controls, and what a change of one recomputes and redraws."""

import textwrap
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import NullLocator
from matplotlib.widgets import RadioButtons, Slider

from fracsym.analysis.margins import margin
from fracsym.analysis.stability import is_stable
from fracsym.approx.continuous import approximate
from fracsym.approx.rational.settings import METHODS
from fracsym.errors import FracsymError
from fracsym.models.building import feedback
from fracsym.models.transfer_function import TransferFunction
from fracsym.plot.bode_plots import margins_text
from fracsym.plot.explorer.panels import Panels
from fracsym.plot.explorer.ranges import Knob

SUBJECTS = ["closed loop", "model"]
OVERLAYS = ["none", *METHODS]
MOST_PAIRS = 20
_REST_MILLISECONDS = 150
_VERDICTS = {True: "stable", False: "not stable", None: "stability undecided"}


class Explorer(Figure):
    """Redraws only the curves while a slider moves; axes and overlay follow once it rests."""

    def start(
        self, template: TransferFunction, knobs: list[Knob], closed_loop: bool, overlay: str | None
    ) -> None:
        self.model, self.status, self.knobs = template, "", knobs
        self._template = template
        self._background: Any = None
        self._remarks: list[str] = []
        formula = str(template).replace("**", "^").replace("*", " ")
        self.suptitle(textwrap.shorten(formula, 120, placeholder=" …"))
        edges = {"left": 0.06, "right": 0.98, "top": 0.91, "bottom": 0.02}
        rows = self.add_gridspec(3, 1, height_ratios=(10, 0.6, 4.6), hspace=0.32, **edges)
        self._panels = Panels(self, rows[0])
        notes = self.add_subplot(rows[1])
        notes.set_axis_off()
        self._headline = notes.text(0, 0.6, "", fontsize="large", va="center", animated=True)
        self._footnote = notes.text(0, 0, "", color="0.3", va="top", animated=True)
        self._add_controls(rows[2], closed_loop, overlay)
        self.canvas.mpl_connect("draw_event", self._on_draw)
        self.canvas.mpl_connect("button_press_event", self._on_press)
        self.canvas.mpl_connect("button_release_event", self._on_release)
        self._timer = self.canvas.new_timer(_REST_MILLISECONDS, [(self._on_rest, (), {})])
        self._timer.single_shot = True
        self._is_held = False
        self._on_choice(None)

    def _add_controls(self, place: SubplotSpec, closed_loop: bool, overlay: str | None) -> None:
        columns = place.subgridspec(1, 4, width_ratios=(11, 0.7, 2.5, 3.2), wspace=0.15)
        slots = columns[0].subgridspec(max(len(self.knobs), 5), 1)
        self.sliders = {str(x.symbol): self._slider(slots[k], x) for k, x in enumerate(self.knobs)}
        left = columns[2].subgridspec(2, 1)
        self.subject = self._choice(left[0], "step and verdict of", SUBJECTS, not closed_loop)
        right = columns[3].subgridspec(2, 1, height_ratios=(7, 1), hspace=0.05)
        active = OVERLAYS.index(overlay or "none")
        self.overlay = self._choice(right[0], "approximation", OVERLAYS, active)
        pairs = self.add_subplot(right[1].subgridspec(1, 2, width_ratios=(5, 1))[0])
        self.pairs = self._watched(Slider(pairs, "pairs", 1, MOST_PAIRS, valinit=7, valstep=1))

    def _slider(self, place: SubplotSpec, knob: Knob) -> Slider:
        ax = self.add_subplot(place, xscale="log" if knob.is_logarithmic else "linear")
        ax.xaxis.set_minor_locator(NullLocator())
        slider = Slider(
            ax, str(knob.symbol), knob.low, knob.high, valinit=knob.start, valfmt="%.6g"
        )
        slider.valstep = knob.stops()
        return self._watched(slider)

    def _watched(self, slider: Slider) -> Slider:
        slider.drawon = False
        for artist in _moving_parts(slider):
            artist.set_animated(True)
        slider.on_changed(self._on_move)
        return slider

    def _choice(self, place: SubplotSpec, title: str, labels: list[str], on: int) -> RadioButtons:
        ax = self.add_subplot(place, frame_on=False)
        ax.set_title(title, fontsize="medium", loc="left", pad=0)
        buttons = RadioButtons(ax, labels, int(on), useblit=False)
        buttons.drawon = False
        buttons.on_clicked(self._on_choice)
        return buttons

    def _on_press(self, _: Any) -> None:
        self._is_held = True

    def _on_release(self, _: Any) -> None:
        self._is_held = False
        self._timer.start()

    def _on_choice(self, _: Any) -> None:
        self._panels.step.set_title(f"Step response of the {self.subject.value_selected}")
        self._background = None
        self._on_move(_)

    def _on_move(self, _: Any) -> None:
        values = {x.symbol: float(self.sliders[str(x.symbol)].val) for x in self.knobs}
        self._remarks.clear()
        self.model = self._attempt(self._template.subs, values)
        self._system = self._attempt(self._stepped, self.model)
        stable = self._attempt(is_stable, self._system)
        self._margins = self._attempt(margin, self.model)
        self.status = f"{self.subject.value_selected} {_VERDICTS[stable]}"
        self.status += f"; {margins_text(self._margins)}" if self._margins else ""
        self._headline.set(text=self.status, color="tab:green" if stable else "tab:red")
        self._show_exact()
        self._is_settled = False
        self._paint()
        if not self._is_held:
            self._timer.start()

    def _on_rest(self) -> None:
        if not self._is_held and not self._is_settled:
            self._settle()
            self._paint()

    def _show_exact(self) -> None:
        self._panels.exact.clear()
        self._panels.overlay.clear()
        self._attempt(self._panels.exact.show_frequencies, self.model)
        self._attempt(self._panels.exact.show_step, self._system)
        self._panels.show_margins(self.model, self._margins)

    def _settle(self) -> None:
        """The slow part: fits the axes to the curves, and draws the overlay."""
        self._is_settled, panels = True, self._panels
        is_moved = self._attempt(panels.fit_band, self.model)
        if is_moved := self._attempt(panels.fit_horizon, self._system) or is_moved:
            self._show_exact()
        if panels.fit_values() or is_moved:
            self._background = None
        if self.overlay.value_selected != "none":
            self._attempt(self._show_overlay, self.model)

    def _paint(self) -> None:
        canvas: Any = self.canvas
        if self._background is None:
            canvas.draw_idle()
        else:
            canvas.restore_region(self._background)
            self._draw_moving(canvas.get_renderer())
            canvas.blit(self.bbox)

    def draw(self, renderer: Any) -> None:
        if not hasattr(self, "_is_settled"):
            return  # each new slider asks for a draw
        if not self._is_held and not self._is_settled:
            self._settle()
        super().draw(renderer)

    def _stepped(self, loop: TransferFunction) -> TransferFunction:
        return feedback(loop) if self.subject.value_selected == SUBJECTS[0] else loop

    def _show_overlay(self, loop: TransferFunction) -> None:
        band, n = self._panels.gain.get_xlim(), int(self.pairs.val)
        rational = approximate(loop, self.overlay.value_selected, band=band, n=n, digits=17)
        self._panels.overlay.show_frequencies(rational)
        self._panels.overlay.show_step(self._stepped(rational))

    def _attempt(self, compute: Callable[[Any], Any], argument: Any) -> Any:
        """What fails or warns at these values becomes a remark, and leaves the rest standing."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                return None if argument is None else compute(argument)
            except FracsymError as error:
                self._remarks.append(str(error))
                return None
            finally:
                self._remarks += [str(x.message) for x in caught]
                remarks = "; ".join(dict.fromkeys(self._remarks))
                self._footnote.set_text(textwrap.shorten(remarks, 150, placeholder=" …"))

    def _on_draw(self, event: Any) -> None:
        canvas: Any = self.canvas
        if canvas.is_saving():  # which draws the moving parts itself, maybe at another size
            self._background = None
        else:
            self._background = canvas.copy_from_bbox(self.bbox) if canvas.supports_blit else None
            self._draw_moving(event.renderer)

    def _draw_moving(self, renderer: Any) -> None:
        parts = [
            x for slider in (*self.sliders.values(), self.pairs) for x in _moving_parts(slider)
        ]
        for artist in (*self._panels.moving, *parts, self._headline, self._footnote):
            artist.draw(renderer)


def _moving_parts(slider: Slider) -> list[Artist]:
    return [slider.poly, *slider.ax.lines, slider.valtext]
