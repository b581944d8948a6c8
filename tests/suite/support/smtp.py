"""An SMTP server that appends each mail to mails.json, as Python's own parser reads it.

Its arguments are a port and one of plain, starttls and tls. The last two need cert.pem and key.pem.
"""

import base64
import email
import email.policy
import json
import signal
import ssl
import sys
from pathlib import Path

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


def addresses(message, name):
    return [[each.display_name, each.addr_spec] for each in message[name].addresses] if name in message else None


def body(message, kind):
    part = message.get_body([kind])
    return part and part.get_content().replace("\r\n", "\n").rstrip("\n")


class Handler:
    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        if address.startswith("nobody@"):
            return "550 5.1.1 User unknown"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        files = [
            [part.get_filename(), part.get_content_type(), base64.b64encode(part.get_payload(decode=True)).decode()]
            for part in message.iter_attachments()
        ]
        read = {name: addresses(message, name) for name in ["from", "to", "cc", "bcc", "reply-to"]}
        read |= {"subject": message["subject"], "text": body(message, "plain"), "html": body(message, "html")}
        read |= {"files": files, "recipients": envelope.rcpt_tos, "is_ascii": envelope.content.isascii()}
        read |= {"is_encrypted": server.transport.get_extra_info("ssl_object") is not None}
        with Path("mails.json").open("a") as mails:
            print(json.dumps(read), file=mails)
        return "250 OK"


def authenticate(_server, _session, _envelope, _mechanism, login):
    return AuthResult(success=(login.login, login.password) == (b"me@example.com", b"se/cret"), handled=False)


port, mode = int(sys.argv[1]), sys.argv[2]
options = {}
if mode != "plain":
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain("cert.pem", "key.pem")
    starttls = {"tls_context": context, "require_starttls": True, "auth_required": True}
    options = starttls if mode == "starttls" else {"ssl_context": context, "auth_require_tls": False}
Controller(Handler(), hostname="127.0.0.1", port=port, authenticator=authenticate, **options).start()
signal.pause()
