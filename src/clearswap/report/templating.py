"""The Jinja settings that every page shares."""

from typing import TYPE_CHECKING

from clearswap.model.formatting import amount, counted, listed

if TYPE_CHECKING:
    import jinja2


def template_environment(*packages: str) -> "jinja2.Environment":
    """Make an environment that loads the templates of `packages`, and then the report's own.

    The report's templates hold the common style. Every value is escaped, and using an undefined
    value is an error.
    """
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
