"""A real SMTP server on loopback."""

import asyncio
import email
import email.policy
import re
import threading
from contextlib import contextmanager

from aiosmtpd.controller import Controller

from tests.web.servers import free_port


class Inbox(list):
    """The messages that arrived.

    `refusals` has the reply for some recipients. `replies` maps EHLO, MAIL, RCPT or DATA to a
    function of the address, which returns a refusal or None. The server withholds its reply to the
    command in `stalls_at`, or to "the final dot", and sets `is_stalled` meanwhile.
    """

    def __init__(self):
        self.refusals, self.replies, self.encrypted = {}, {}, []
        self.stalls_at, self.is_stalled = None, threading.Event()

    async def _refusal(self, command, address):
        while self.stalls_at == command:
            self.is_stalled.set()
            await asyncio.sleep(0.01)
        return self.replies[command](address) if command in self.replies else None

    async def handle_EHLO(self, server, session, envelope, hostname, responses):  # noqa: N802
        if refusal := await self._refusal("EHLO", hostname):
            return [refusal]
        session.host_name = hostname
        return responses

    async def handle_MAIL(self, server, session, envelope, address, options):  # noqa: N802
        if refusal := await self._refusal("MAIL", address):
            return refusal
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if refusal := self.refusals.get(address) or await self._refusal("RCPT", address):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        assert envelope.rcpt_tos == [message["To"]]
        if refusal := "DATA" in self.replies and self.replies["DATA"](message["To"]):
            return refusal
        self.encrypted.append(server.transport.get_extra_info("ssl_object") is not None)
        self.append(message)
        return await self._refusal("the final dot", message["To"]) or "250 OK"

    def take(self):
        """Who got what since last time, in order."""
        found = sorted((m["To"], m["Subject"].rpartition(": ")[2]) for m in self)
        self.clear()
        return found

    def link_for(self, address):
        [*_, latest] = (message for message in self if message["To"] == address)
        return re.search(r"http\S+", latest.get_content())[0]


@contextmanager
def post_office(monkeypatch, port=None, url="smtp://127.0.0.1", **options):
    """Run a server, and name it in the environment."""
    inbox, port = Inbox(), port or free_port()
    name_mail_server(monkeypatch, f"{url}:{port}")
    server = Controller(inbox, "127.0.0.1", port, server_hostname="localhost", **options)
    server.start()
    try:
        yield inbox
    finally:
        inbox.stalls_at = None
        server.stop()


def name_mail_server(monkeypatch, url):
    monkeypatch.setenv("CLEARSWAP_SMTP", url)
    monkeypatch.setenv("CLEARSWAP_MAIL_FROM", "Swap desk <desk@trust.test>")
