"""The mixin that lets a notebook show a result as HTML."""


class NotebookDisplay:
    """Provides `_repr_html_`, which notebooks call to display an object.

    `report.notebook` makes the HTML. It belongs to a higher layer, so it is imported only when a
    notebook calls the method.
    """

    def _repr_html_(self) -> str:
        from clearswap.report.notebook import as_html

        return as_html(self)
