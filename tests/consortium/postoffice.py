"""A real SMTP server on loopback."""

import email
import email.policy
import re
from contextlib import contextmanager

from aiosmtpd.controller import Controller

from tests.web.servers import free_port


class Inbox(list):
    """The messages that arrived. `refusals` has the reply for some recipients."""

    def __init__(self):
        self.refusals, self.encrypted = {}, []

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        assert envelope.rcpt_tos == [message["To"]]
        self.encrypted.append(server.transport.get_extra_info("ssl_object") is not None)
        self.append(message)
        return "250 OK"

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
        server.stop()


def name_mail_server(monkeypatch, url):
    monkeypatch.setenv("CLEARSWAP_SMTP", url)
    monkeypatch.setenv("CLEARSWAP_MAIL_FROM", "Swap desk <desk@trust.test>")
