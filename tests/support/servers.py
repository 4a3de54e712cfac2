"""Real HTTP and SMTP servers on loopback."""

import email
import email.policy
import json
import socket
import ssl
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes
    status: int = 0
    target: str = ""  # as sent, since a key may repeat in a query


@dataclass
class Reply:
    """`body` may be an iterable of chunks, which are sent without a length."""

    status: int = 200
    body: object = b"ok"
    headers: dict = field(default_factory=dict)


class WebServer:
    """Answers from `script` while that lasts, then from `routes`. A POST to any other path is accepted."""

    def __init__(self, *, tls=False):
        self.routes, self.script, self.requests = {}, [], []
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self):
                parts, length = urlsplit(self.path), int(self.headers.get("Content-Length", 0))
                body = self.rfile.read(length)
                if len(body) < length:
                    return
                request = Request(
                    method=self.command,
                    path=parts.path,
                    query=dict(parse_qsl(parts.query)),
                    headers=dict(self.headers),
                    body=body,
                    target=self.path,
                )
                reply = owner._reply(request)
                request.status = reply.status
                owner.requests.append(request)
                whole = isinstance(reply.body, bytes)
                try:
                    self.send_response(reply.status)
                    for name, value in (({"Content-Length": len(reply.body)} if whole else {}) | reply.headers).items():
                        self.send_header(name, str(value))
                    self.end_headers()
                    for chunk in [reply.body] if whole else reply.body:
                        self.wfile.write(chunk)
                except OSError:
                    pass  # the client gave up, as some tests intend

            do_GET = do_POST = answer

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_port
        self.url = f"http{'s' * tls}://127.0.0.1:{self.port}"
        if tls:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            trustme.CA().issue_cert("127.0.0.1").configure_cert(context)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)

    def _reply(self, request):
        default = Reply() if request.method == "POST" else Reply(404)
        route = self.script.pop(0) if self.script else self.routes.get(request.path, default)
        route = route(request) if callable(route) else route
        return route if isinstance(route, Reply) else Reply(body=route.encode() if isinstance(route, str) else route)

    def messages(self, path=None):
        """The JSON of each accepted POST."""
        posts = (each for each in self.requests if each.method == "POST" and each.status == 200)
        return [json.loads(each.body) for each in posts if path in (None, each.path)]

    def alerts(self, path=None):
        return [alert for message in self.messages(path) for alert in message["alerts"]]

    def kinds(self, path=None):
        return [alert["kind"] for alert in self.alerts(path)]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class MailServer:
    """`refuse` maps a recipient to the reply it gets. With `security`, a login is required."""

    USER, PASSWORD = "monitor", "correct-horse-battery"

    def __init__(self, folder, security=None, certified_name="127.0.0.1"):
        self.received, self.refuse, self.data_replies = [], {}, []
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        options = {}
        if security:
            authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            authority.issue_cert(certified_name).configure_cert(context)
            self.ca_file = folder / "ca.pem"
            authority.cert_pem.write_to_path(self.ca_file)
            options = {"authenticator": self._authenticate, "auth_require_tls": security == "starttls"}
            options |= (
                {"ssl_context": context} if security == "tls" else {"tls_context": context, "require_starttls": True}
            )
        self._secured = bool(security)
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=30, **options)

    def _authenticate(self, server, session, envelope, mechanism, data):
        return AuthResult(
            success=(data.login.decode(), data.password.decode()) == (self.USER, self.PASSWORD), handled=False
        )

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self._secured and not session.authenticated:
            return "530 Log in first"
        if address not in self.refuse:
            envelope.rcpt_tos.append(address)
        return self.refuse.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        if self.data_replies:
            return self.data_replies.pop(0)
        self.received.append(
            (envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default))
        )
        return "250 OK"

    def channel(self, **settings):
        login = (
            {"username": self.USER, "password": self.PASSWORD, "ca_file": str(self.ca_file)} if self._secured else {}
        )
        place = {"kind": "email", "host": "127.0.0.1", "port": self.port}
        return place | {"from": "monitor@example.org", "to": ["team@example.org"]} | login | settings

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()
