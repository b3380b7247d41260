"""A figure that needs no display, and can still be shown."""

import io
import sys
import threading
from types import ModuleType
from typing import Any

from matplotlib.figure import Figure


class Chart(Figure):
    """A Figure that a notebook displays, and that pyplot can take over."""

    def offer_to_pyplot(self) -> None:
        """Let `pyplot.show()` show this figure, if the program uses pyplot. No other gets a window, or a leak."""
        if "matplotlib.pyplot" in sys.modules and threading.current_thread() is threading.main_thread():
            self._join_pyplot()

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window, as `pyplot.show()` does."""
        self._join_pyplot().show()

    def _join_pyplot(self) -> ModuleType:
        from matplotlib import pyplot

        if self.canvas.manager is None:
            this: Any = lambda **settings: self  # noqa: E731  (pyplot.figure(self) needs matplotlib 3.11)
            pyplot.figure(FigureClass=this)
        return pyplot

    def _repr_mimebundle_(self, **formats: object) -> dict[str, bytes]:
        pyplot = sys.modules.get("matplotlib.pyplot")
        if pyplot and self.canvas.manager and "inline" in pyplot.get_backend():
            pyplot.close(self)  # Or the notebook would show it again at the end of the cell.
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return {"image/png": picture.getvalue()}
