"""Results that IPython and Jupyter show as their command prints them."""

import html
import importlib
from typing import Any


class Displayed:
    """A base for results of any layer. Each needs an entry in `reports.display.RENDERERS`."""

    __slots__ = ()

    def _shown(self) -> str:
        # By name and on demand, because the reports import the results.
        return str(importlib.import_module("dq2mc_ft.reports.display").shown(self))

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """IPython would pass over an inherited `_repr_pretty_` for the subclass's `__repr__`."""
        return {"text/plain": self._shown()}

    def _repr_html_(self) -> str:
        """Plain output would wrap a wide table, where this scrolls."""
        return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(self._shown())}</pre>'
