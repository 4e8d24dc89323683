"""The `clearswap` program: the command line, joined to the web service."""

from typing import Any

from clearswap.cli.app import run


def _serve(*arguments: Any) -> None:
    from clearswap.web.app import serve

    serve(*arguments)


def main() -> None:
    """Run the command line."""
    run(_serve)


if __name__ == "__main__":
    main()
