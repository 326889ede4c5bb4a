"""The certificate that the unit makes for itself, once. Workstations pin it, so it must never change."""

import hashlib
import ipaddress
import re
import socket
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from footlift.errors import FootliftError
from footlift.files import write_atomically
from footlift.folder import DataFolder

LOOPBACK = "127.0.0.1"
# Fixed dates, because a Pi without a clock battery does not know today's.
VALID_FROM = datetime(2020, 1, 1, tzinfo=UTC)
VALID_UNTIL = datetime(2120, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Identity:
    path: Path  # The key and the certificate in one file, so that a power cut cannot part them.
    fingerprint: str
    secret: bytes  # Signs form tokens. It outlives a restart, so that an open page goes on working.


def local_name() -> str:
    """The name under which Raspberry Pi OS announces itself on the local network."""
    host = re.sub(r"[^a-z0-9-]", "", socket.gethostname().partition(".")[0].lower())
    return f"{host or 'footlift'}.local"


def load_identity(folder: DataFolder) -> Identity:
    path = folder.identity
    if not path.exists():
        folder.web.mkdir(mode=0o700, exist_ok=True)
        write_atomically(path, _new_key_and_certificate(), mode=0o600)
    content = path.read_bytes()
    try:
        serialization.load_pem_private_key(content, password=None)
        fingerprint = x509.load_pem_x509_certificate(content).fingerprint(hashes.SHA256()).hex()
    except ValueError as error:
        raise FootliftError(f"{path} is damaged. Delete it, then pair each device again.") from error
    return Identity(path, fingerprint, hashlib.sha256(b"forms" + content).digest())


def _new_key_and_certificate() -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "footlift unit")])
    hosts = [x509.DNSName(local_name()), x509.IPAddress(ipaddress.ip_address(LOOPBACK))]
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), x509.random_serial_number(), VALID_FROM, VALID_UNTIL
        )
        .add_extension(x509.SubjectAlternativeName(hosts), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private + certificate.public_bytes(pem)
