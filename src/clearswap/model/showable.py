"""Results that a notebook shows as a table."""

import pkgutil


class Showable:
    """Notebooks ask a result itself for its HTML, which is the job of `report.notebook`.

    That layer lies above this one, so it is found by name, and only once a notebook asks.
    """

    def _repr_html_(self) -> str:
        as_html = pkgutil.resolve_name("clearswap.report.notebook:as_html")
        return str(as_html(self))
