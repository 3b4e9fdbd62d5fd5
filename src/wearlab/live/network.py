"""What serving to phones needs: an address, a certificate and a token."""

import ipaddress
import os
import secrets
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from wearlab.errors import WearlabError
from wearlab.files import atomic

_VALID = timedelta(days=365)
_PEM = serialization.Encoding.PEM


def own_address() -> str:
    """Return this machine's likeliest address in the local network; no packet is sent."""
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = [
        ipaddress.IPv4Address(each.address)
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if name in up and each.family == socket.AF_INET
    ]
    local = [a for a in found if a.is_private and not (a.is_loopback or a.is_link_local)]
    if not local:
        raise WearlabError("This machine is in no local network. Join one, or give --host ADDRESS.")
    # Home routers hand out 192.168, offices 10, and containers' bridges 172.
    return str(min(local, key=lambda address: {192: 0, 10: 1}.get(address.packed[0], 2)))


def state_folder() -> Path:
    """Return the user's private folder for certificates and tokens."""
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    (folder := home / "wearlab" / "live").mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


@contextmanager
def session_token(port: int) -> Iterator[str]:
    """Yield a random token, which is void once the server stops.

    Only a killed server leaves its token behind, for its successor to let the phones back in.
    """
    path = state_folder() / f"token-{port}"
    if not path.exists():
        _write_private(path, secrets.token_urlsafe(16).encode())
    try:
        yield path.read_text()
    finally:
        path.unlink(missing_ok=True)


def tls_context(certificate: Path, key: Path | None) -> ssl.SSLContext:
    """Return the settings for HTTPS; without `key`, the certificate's file holds it."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key)
    except OSError as error:
        raise WearlabError(
            f"{certificate} cannot be used ({error}). Give a PEM certificate with --certificate "
            "and its PEM key with --key."
        ) from error
    return context


def generated_certificate(host: str) -> tuple[Path, bytes]:
    """Return a PEM file with a key and certificate for `host`, and their authority as DER.

    They are kept, so that a phone is asked only once. The authority's own key is not, so a phone
    that trusts it trusts this one certificate and no other.
    """
    path = state_folder() / f"{host.replace(':', '_')}.pem"
    with suppress(OSError, ValueError):
        own, authority = x509.load_pem_x509_certificates(path.read_bytes())
        if own.not_valid_after_utc > datetime.now(UTC) + timedelta(days=1):
            return path, authority.public_bytes(serialization.Encoding.DER)
    signer, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    issuer = f"wearlab live {secrets.token_hex(4)}"
    signs_certificates = x509.KeyUsage(
        digital_signature=False,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    authority = (
        _unsigned(issuer, key=signer, issuer=issuer, signer=signer)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(signs_certificates, critical=True)
        .sign(signer, hashes.SHA256())
    )
    own = (
        _unsigned("wearlab live", key=key, issuer=issuer, signer=signer)
        .add_extension(x509.SubjectAlternativeName([_general_name(host)]), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(signer, hashes.SHA256())
    )
    secret = key.private_bytes(
        _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    _write_private(path, secret + own.public_bytes(_PEM) + authority.public_bytes(_PEM))
    return path, authority.public_bytes(serialization.Encoding.DER)


def _unsigned(
    subject: str, key: ec.EllipticCurvePrivateKey, issuer: str, signer: ec.EllipticCurvePrivateKey
) -> x509.CertificateBuilder:
    start = datetime.now(UTC) - timedelta(days=1)  # a phone's clock may be behind
    signed_by = x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key())
    return (
        x509.CertificateBuilder()
        .subject_name(x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, subject)]))
        .issuer_name(x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, issuer)]))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + _VALID)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(signed_by, critical=False)
    )


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())


def _write_private(path: Path, content: bytes) -> None:
    with atomic(path) as scratch:
        scratch.touch(mode=0o600)
        scratch.write_bytes(content)
