"""An RFC 3161 time-stamp authority on a loopback port: `openssl ts -reply` and a new CA."""

import subprocess
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID

TIME_STAMPING = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.TIME_STAMPING])
CA = x509.BasicConstraints(ca=True, path_length=None)
DAY = timedelta(days=1)
SETTINGS = {
    "serial": "serial",
    "signer_cert": "signer.pem",
    "signer_key": "signer.key",
    "signer_digest": "sha256",
    "digests": "sha256, sha512",
    "default_policy": "2.999.1",
    "ess_cert_id_alg": "sha256",
}


class Holder:
    """A new key and its certificate, which is self-signed if there is no issuer."""

    def __init__(self, name, issuer=None, extensions=(CA,), kind="ec", valid=None):
        if kind == "rsa":
            self.key = rsa.generate_private_key(65537, 2048)
        else:
            self.key = ec.generate_private_key(ec.SECP256R1())
        self.name = x509.Name.from_rfc4514_string(f"CN={name}")
        issuer, now = issuer or self, datetime.now(UTC)
        start, end = valid or (now - 3650 * DAY, now + 3650 * DAY)
        builder = (
            x509.CertificateBuilder()
            .subject_name(self.name)
            .issuer_name(issuer.name)
            .public_key(self.key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(start)
            .not_valid_after(end)
        )
        for extension in extensions:
            builder = builder.add_extension(extension, critical=True)
        self.certificate = builder.sign(issuer.key, hashes.SHA256())
        self.pem = self.certificate.public_bytes(Encoding.PEM)
        self.der = self.certificate.public_bytes(Encoding.DER)
        self.key_pem = self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())


class Authority:
    def __init__(self, folder, kind, chain, settings):
        self.root = issuer = Holder("Test Root", kind=kind)
        if "intermediate" in chain:
            self.intermediate = issuer = Holder("Test Intermediate", self.root, kind=kind)
        self.signer = Holder("Test Time-Stamp Authority", issuer, [TIME_STAMPING], kind)
        self.url = None
        self.certificate = folder / "ca.pem"
        self.requests = 0
        self.is_down = False
        self.last_headers = None
        self._folder = folder

        folder.mkdir(parents=True, exist_ok=True)
        self.certificate.write_bytes(self.root.pem)
        (folder / "signer.pem").write_bytes(self.signer.pem)
        (folder / "signer.key").write_bytes(self.signer.key_pem)
        (folder / "serial").write_text("01\n")
        if chain:
            (folder / "chain.pem").write_bytes(b"".join(getattr(self, x).pem for x in chain))
            settings = settings | {"certs": "chain.pem"}
        lines = [f"{name} = {value}\n" for name, value in (SETTINGS | settings).items()]
        (folder / "tsa.cnf").write_text("".join(["[tsa]\n", *lines]))

    def reply_to(self, query):
        (self._folder / "query.tsq").write_bytes(query)
        command = ["openssl", "ts", "-reply", "-config", "tsa.cnf", "-section", "tsa"]
        command += ["-queryfile", "query.tsq"]
        return subprocess.run(command, cwd=self._folder, capture_output=True, check=True).stdout

    def answer(self, query):
        """The status, headers and body. A test replaces this to make the authority misbehave."""
        if self.is_down:
            return 503, {}, b""
        return 200, {"Content-Type": "application/timestamp-reply"}, self.reply_to(query)


@contextmanager
def authority(folder, kind="ec", chain=("root",), **settings):
    """`chain` names what replies carry after the signer's certificate: "root", "intermediate".

    `kind` is that of all keys, "ec" or "rsa". `settings` are those of `openssl ts`.
    """
    running = Authority(folder, kind, chain, settings)
    # One request at a time, since they share the file of serial numbers.
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.authority = running
        running.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield running
        finally:
            server.shutdown()


class _Handler(BaseHTTPRequestHandler):
    timeout = 10

    def do_POST(self):
        running = self.server.authority
        running.requests += 1
        running.last_headers = self.headers
        status, headers, body = running.answer(self.rfile.read(int(self.headers["Content-Length"])))
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            # A body is bytes, or an iterable of them for one that arrives in parts.
            for part in [body] if isinstance(body, bytes) else body:
                self.wfile.write(part)

    def log_message(self, *_):
        pass
