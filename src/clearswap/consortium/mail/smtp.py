"""Read the settings of the mail server from CLEARSWAP_SMTP and CLEARSWAP_MAIL_FROM.

No error message repeats the password.
"""

import ipaddress
import os
import re
from dataclasses import dataclass, field
from email.utils import parseaddr
from typing import Self
from urllib.parse import unquote, urlsplit

from clearswap.consortium.environment import read_setting
from clearswap.files.tables.email_addresses import parse_email
from clearswap.model import InputError
from clearswap.model.errors import located

_PORTS = {"smtp": 587, "smtps": 465}
_HINT = "write it as smtp://USER:PASSWORD@HOST:PORT or smtps://..., with % / ? # as %25 %2F %3F %23"


@dataclass(frozen=True)
class MailServer:
    """The SMTP server's address and credentials, and the address that mail is sent from."""

    host: str
    port: int
    starts_with_tls: bool
    user: str | None
    password: str = field(repr=False)
    sender: str
    sender_name: str

    @classmethod
    def from_environment(cls) -> Self | None:
        """Read the settings from the environment. Return None if no server is set."""
        url, sender = read_setting("CLEARSWAP_SMTP"), os.environ.get("CLEARSWAP_MAIL_FROM")
        if not url:
            return None
        try:
            parts = urlsplit(url.strip())
            port = parts.port or _PORTS[parts.scheme]
            is_plain = parts.path in ("", "/") and not (parts.query or parts.fragment)
            if not (parts.scheme in _PORTS and parts.hostname and is_plain):
                raise ValueError
        except (KeyError, ValueError):
            raise InputError(f"CLEARSWAP_SMTP names no mail server; {_HINT}") from None
        if not sender:
            raise InputError("CLEARSWAP_MAIL_FROM is not set; give it the address to send from")
        name, address = _split_sender(sender)
        with located("CLEARSWAP_MAIL_FROM"):
            address = parse_email(address or sender)
        user, password = parts.username and unquote(parts.username), unquote(parts.password or "")
        if not f"{user}{password}".isascii():
            raise InputError("CLEARSWAP_SMTP has a user or password that is not ASCII; use another")
        return cls(parts.hostname, port, parts.scheme == "smtps", user, password, address, name)


def _split_sender(text: str) -> tuple[str, str]:
    """Split a sender into its name and its address. The name need not be quoted.

    >>> _split_sender("Acme, Inc. <a@x.test>")
    ('Acme, Inc.', 'a@x.test')
    """
    if match := re.fullmatch(r'([^"<>@]*)<([^<>]*)>', text.strip()):
        return match[1].strip(), match[2]
    return parseaddr(text)


def is_loopback(host: str) -> bool:
    """Whether a host is this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
