"""Connect to the mail server that CLEARSWAP_SMTP and CLEARSWAP_MAIL_FROM describe.

No error message repeats the password.
"""

import ipaddress
import os
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from email.utils import parseaddr
from typing import Self
from urllib.parse import unquote, urlsplit

from clearswap.files.tables.contacts import parse_email
from clearswap.model import InputError
from clearswap.model.errors import located
from clearswap.model.formatting import escape_invisible

TIMEOUT_SECONDS = 15
_PORTS = {"smtp": 587, "smtps": 465}
_HINT = "write it as smtp://USER:PASSWORD@HOST:PORT or smtps://..., with / ? # as %2F %3F %23"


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
        url, sender = os.environ.get("CLEARSWAP_SMTP"), os.environ.get("CLEARSWAP_MAIL_FROM")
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
        name, address = parseaddr(sender)
        with located("CLEARSWAP_MAIL_FROM"):
            address = parse_email(address or sender)
        user, password = parts.username and unquote(parts.username), unquote(parts.password or "")
        if not f"{user}{password}".isascii():
            raise InputError("CLEARSWAP_SMTP has a user or password that is not ASCII; use another")
        return cls(parts.hostname, port, parts.scheme == "smtps", user, password, address, name)

    @contextmanager
    def connected(self) -> Iterator[smtplib.SMTP]:
        """Open a session. It is encrypted, unless the server is on loopback and cannot encrypt."""
        context = ssl.create_default_context()
        # Without a name for itself, smtplib would look one up, which can take long.
        endpoint = self.host, self.port, self.sender.partition("@")[2]
        session: smtplib.SMTP
        if self.starts_with_tls:
            session = smtplib.SMTP_SSL(*endpoint, timeout=TIMEOUT_SECONDS, context=context)
        else:
            session = smtplib.SMTP(*endpoint, timeout=TIMEOUT_SECONDS)
        with closing(session):
            session.ehlo()
            if not self.starts_with_tls:
                if session.has_extn("starttls"):
                    session.starttls(context=context)
                elif not is_loopback(self.host):
                    raise smtplib.SMTPException("it offers no STARTTLS, and links need encryption")
            if self.user:
                session.login(self.user, self.password)
            yield session
            with suppress(OSError):
                session.quit()


def is_loopback(host: str) -> bool:
    """Whether a host is this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def describe_error(error: Exception) -> str:
    """Describe a server's or network's error in ASCII, which any database can store."""
    said: object = error
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        [(code, reply)] = error.recipients.values()
        said = f"{code} {reply.decode(errors='replace')}"
    elif isinstance(error, smtplib.SMTPResponseException):
        text = error.smtp_error
        said = (
            f"{error.smtp_code} {text if isinstance(text, str) else text.decode(errors='replace')}"
        )
    return (
        escape_invisible(str(said)[:300]).encode("ascii", "replace").decode()
        or type(error).__name__
    )
