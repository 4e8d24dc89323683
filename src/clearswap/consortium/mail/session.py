"""One SMTP session, which keeps RFC 5321's timeouts and says whose fault each failure is."""

import re
import smtplib
import socket
import ssl
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from email.message import Message
from typing import TypeVar

from clearswap.consortium.clock import timestamp
from clearswap.consortium.mail.smtp import MailServer, is_loopback
from clearswap.consortium.states import Delay
from clearswap.model.formatting import escape_invisible

# The timeouts of RFC 5321, section 4.5.3.2. The one for data covers the DATA command (2 minutes),
# the text (3 minutes) and the reply to the final dot (10 minutes).
_COMMAND_SECONDS, _DATA_SECONDS = 5 * 60, 15 * 60
MAX_SEND_SECONDS = 3 * _COMMAND_SECONDS + _DATA_SECONDS
_QUIT_SECONDS, _STOP_SECONDS, _POLL_SECONDS = 5, 2, 0.05
_STOPPED = "the service was stopped"
_CLOSING = 421
_UNKNOWN_COMMAND = 500, 502

# RFC 3463's statuses for a wrong address (1.x, except the sender's 1.7 and 1.8) and for a mailbox
# (2.x), and Exchange's for an unknown recipient (4.1). Some servers give only words.
_ABOUT_RECIPIENT = re.compile(
    r"^[45]\.(1\.(1|2|3|6|10)|2\.\d+|4\.1)\b|gr[ae]ylist|unroute?able address|user unknown"
    r"|(no such|unknown|invalid) (user|recipient|mailbox|address)"
    r"|(user|recipient|mailbox) (is )?(not found|does not exist|unavailable|full)"
)
_ABOUT_SENDER = re.compile(r"sender|sendas|submission|relay(?! recipient)|authenticat|\brate\b")
_Result = TypeVar("_Result")


class SendError(Exception):
    """Mail could not be sent. The message is for the planner.

    Attributes:
        delay: Whose fault it is.
        is_permanent: Whether the recipient's address is refused for good.
    """

    def __init__(self, delay: Delay, message: str, *, is_permanent: bool = False) -> None:
        super().__init__(message)
        self.delay, self.is_permanent = delay, is_permanent


class Session:
    """A connection to the mail server. Once `stop` is set, no call takes more than two seconds."""

    def __init__(self, server: MailServer, stop: threading.Event) -> None:
        self._server, self._stop = server, stop
        self._client: smtplib.SMTP | None = None
        self._is_text_sent = False

    @property
    def is_open(self) -> bool:
        return self._client is not None

    def open(self) -> None:
        """Connect, encrypt and log in. Only a server on loopback may go without encryption."""
        server = self._server
        # Without a name for itself, smtplib would look one up, which can take long.
        endpoint = server.host, server.port, server.sender.partition("@")[2]

        def connect() -> smtplib.SMTP:
            if server.starts_with_tls:
                context = ssl.create_default_context()
                return smtplib.SMTP_SSL(*endpoint, timeout=_DATA_SECONDS, context=context)
            return smtplib.SMTP(*endpoint, timeout=_DATA_SECONDS)

        try:
            client = self._client = self._within(_COMMAND_SECONDS, connect)
            self._greet(client)
            if not server.starts_with_tls:
                if client.has_extn("starttls"):
                    context = ssl.create_default_context()
                    self._within(_COMMAND_SECONDS, lambda: client.starttls(context=context))
                    self._greet(client)
                elif not is_loopback(server.host):
                    raise smtplib.SMTPException("it offers no STARTTLS, and links need encryption")
            if server.user:
                self._log_in(client, server.user)
        except (OSError, UnicodeError) as error:  # The errors of smtplib and ssl are among these.
            self._disconnect()
            raise _unusable(error) from None

    def send(self, message: Message) -> None:
        """Send a message, or raise `SendError`. A fault that affects all mail ends the session."""
        client, recipient = self._client, str(message["To"])
        assert client is not None
        self._is_text_sent = False
        try:
            _check(self._within(_COMMAND_SECONDS, lambda: client.mail(self._server.sender)))
            reply = self._within(_COMMAND_SECONDS, lambda: client.rcpt(recipient))
            if is_accepted := _is_positive(reply):
                reply = self._within(_DATA_SECONDS, lambda: self._send_text(client, message))
        except OSError as error:
            self._disconnect()
            if not self._is_text_sent:
                raise _unusable(error) from None
            fault = (
                f"the mail server did not confirm it ({_describe(error)}), so it may arrive twice"
            )
            raise SendError(Delay.UNCONFIRMED, fault) from None
        if not _is_positive(reply):
            refusal = smtplib.SMTPResponseException(*reply)
            if refusal.smtp_code == _CLOSING:
                self._disconnect()
                raise _unusable(refusal)
            try:
                _check(self._within(_COMMAND_SECONDS, client.rset))
            except OSError:
                self._disconnect()
            raise _refusal(refusal, at_recipient=not is_accepted)

    def close(self) -> None:
        if self._client is not None and not self._stop.is_set():
            with suppress(OSError):
                self._within(_QUIT_SECONDS, self._client.quit)
        self._disconnect()

    def _greet(self, client: smtplib.SMTP) -> None:
        reply = self._within(_COMMAND_SECONDS, client.ehlo)
        if reply[0] in _UNKNOWN_COMMAND:
            reply = self._within(_COMMAND_SECONDS, client.helo)
        _check(reply)

    def _log_in(self, client: smtplib.SMTP, user: str) -> None:
        """Try the password once. `SMTP.login` would try it again with each mechanism."""
        known = {
            "PLAIN": client.auth_plain,
            "LOGIN": client.auth_login,
            "CRAM-MD5": client.auth_cram_md5,
        }
        offered = client.esmtp_features.get("auth", "").upper().split()
        name = next((name for name in known if name in offered), None)
        if name is None:
            raise smtplib.SMTPException("it takes no password; leave it out, or use a relay")
        client.user, client.password = user, self._server.password
        try:
            self._within(_COMMAND_SECONDS, lambda: client.auth(name, known[name]))  # type: ignore[arg-type]
        except smtplib.SMTPException as error:
            if getattr(error, "smtp_code", None) == _CLOSING:
                raise
            self._disconnect()
            fault = f"the mail server refused the user and password ({_describe(error)})"
            raise SendError(Delay.LOGIN, fault) from None

    def _send_text(self, client: smtplib.SMTP, message: Message) -> tuple[int, bytes]:
        """Do what `SMTP.data` does, but note when the server may have accepted the message."""
        code, text = client.docmd("DATA")
        if code != 354:
            return (code, text) if code >= 400 else (503, text)
        content = message.as_bytes(policy=message.policy.clone(linesep="\r\n"))
        self._is_text_sent = True
        client.send(re.sub(rb"(?m)^\.", b"..", content) + b".\r\n")
        return client.getreply()

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            if connection := client.sock:
                with suppress(OSError):  # This wakes a thread that still waits for a reply.
                    connection.shutdown(socket.SHUT_RDWR)
            client.close()

    def _within(self, seconds: int, step: Callable[[], _Result]) -> _Result:
        """Run a step in another thread, and raise `TimeoutError` if it is too slow or must stop.

        A socket's own timeout would not do: it cannot be cut short, it does not cover looking up
        the host, and it starts again with each byte that arrives.
        """
        outcome: Future[_Result] = Future()

        def run() -> None:
            try:
                outcome.set_result(step())
            except Exception as error:
                outcome.set_exception(error)

        if self._stop.is_set():
            raise TimeoutError(_STOPPED)
        deadline = timestamp(seconds)
        threading.Thread(target=run, daemon=True).start()
        while not wait([outcome], _POLL_SECONDS).done:
            # A last short wait for the reply often saves the recipient a second copy.
            if self._stop.is_set() and not wait([outcome], _STOP_SECONDS).done:
                raise TimeoutError(_STOPPED)
            if timestamp() > deadline:
                raise TimeoutError(f"no reply in {seconds // 60} minutes")
        return outcome.result()


def _is_positive(reply: tuple[int, bytes]) -> bool:
    return 200 <= reply[0] < 300


def _check(reply: tuple[int, bytes]) -> None:
    if not _is_positive(reply):
        raise smtplib.SMTPResponseException(*reply)


def _unusable(error: Exception) -> SendError:
    return SendError(Delay.SERVER, f"the mail server cannot be used ({_describe(error)})")


def _refusal(error: smtplib.SMTPResponseException, at_recipient: bool) -> SendError:
    """Blame the recipient only if the reply does. Many replies to RCPT are about the sender."""
    reply = _describe(error)
    words = re.sub(r"\S*@\S*|https?://\S*", "", reply.partition(" ")[2].lower()).strip()
    # After the text, Exchange reports the sender's full mailbox with a status for mailboxes.
    is_own = _ABOUT_RECIPIENT.search(words) if at_recipient else words.startswith("5.1.1 ")
    if is_own and not _ABOUT_SENDER.search(words):
        fault = f"the mail server refused it ({reply})"
        return SendError(Delay.RECIPIENT, fault, is_permanent=error.smtp_code >= 500)
    return SendError(
        Delay.SERVER, f"the mail server refused it, but did not blame the address ({reply})"
    )


def _describe(error: Exception) -> str:
    """Describe a server's or network's error in ASCII, which any database can store."""
    said = str(error)
    if isinstance(error, smtplib.SMTPResponseException):
        text = error.smtp_error
        text = text if isinstance(text, str) else text.decode(errors="replace")
        said = f"{error.smtp_code} {' '.join(text.split())}"
    return escape_invisible(said[:300]).encode("ascii", "replace").decode() or type(error).__name__
