"""Results that a notebook shows as a table."""


class NotebookDisplay:
    """Notebooks ask a result itself for its HTML, which is the job of `report.notebook`.

    That layer lies above this one, so it is imported only when a notebook asks.
    """

    def _repr_html_(self) -> str:
        from clearswap.report.notebook import as_html

        return as_html(self)
