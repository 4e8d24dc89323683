"""Jinja, set up once for every page: all values are escaped, and a missing one is an error."""

from typing import TYPE_CHECKING

from clearswap.model.formatting import amount, counted, listed

if TYPE_CHECKING:
    import jinja2


def environment(*packages: str) -> "jinja2.Environment":
    """The templates of these packages, and of this one, which has the common style."""
    import jinja2

    loaders = [jinja2.PackageLoader(package) for package in (*packages, "clearswap.report")]
    found = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.filters.update(amount=amount, counted=counted, listed=listed, number="{:,}".format)
    return found
