"""One shared secret, and the CURVE keys that every process derives from it.

All listening sockets have one key pair and all connecting sockets another. Each side accepts only
the other's, so each proves that it holds the secret. Whoever does is trusted in full.
"""

from __future__ import annotations

import hashlib
import os
import secrets
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import zmq
from zmq.utils import z85

from ...core.errors import InputError
from ...core.network.formats.text import decode_text
from .addresses import Address

SECRET_VARIABLE = "H2SWARM_SECRET"

_SALT = b"h2swarm curve 1"
_STRETCH = 100_000
"""Slows the guessing of a secret that a person chose."""


@dataclass(frozen=True)
class Keys:
    """The two secret keys, in Z85."""

    server: str = field(repr=False)
    client: str = field(repr=False)

    @classmethod
    def from_secret(cls, secret: str) -> Keys:
        text = secret.strip().encode(errors="surrogateescape")
        if not text:
            raise InputError("The secret is empty. Make one with `h2swarm secret`.")
        return cls._of(hashlib.pbkdf2_hmac("sha512", text, _SALT, _STRETCH))

    @classmethod
    def throwaway(cls) -> Keys:
        return cls._of(secrets.token_bytes(64))

    @classmethod
    def _of(cls, material: bytes) -> Keys:
        return cls(z85.encode(material[:32]).decode(), z85.encode(material[32:]).decode())

    def secure_server(self, socket: zmq.Socket[bytes]) -> None:
        socket.curve_server = True
        socket.curve_secretkey = self.server.encode()

    def secure_client(self, socket: zmq.Socket[bytes]) -> None:
        socket.curve_serverkey = _public(self.server)
        socket.curve_publickey = _public(self.client)
        socket.curve_secretkey = self.client.encode()

    def for_datagrams(self) -> bytes:
        """The symmetric key that seals gossip."""
        material = z85.decode(self.server.encode()) + z85.decode(self.client.encode())
        return hashlib.sha256(b"h2swarm gossip 1" + material).digest()

    def admits(self, public_key: bytes) -> bool:
        return secrets.compare_digest(public_key, z85.decode(_public(self.client)))


@lru_cache(maxsize=8)
def _public(secret_key: str) -> bytes:
    return zmq.curve_public(secret_key.encode())


def new_secret() -> str:
    return secrets.token_hex(32)


def find_keys(
    secret: str | None = None, secret_file: str | os.PathLike[str] | None = None
) -> Keys | None:
    """The keys of the secret given, or of the one in the file, or of the environment's."""
    if secret is None and secret_file is not None:
        try:
            data = Path(secret_file).read_bytes()
        except OSError as error:
            raise InputError(
                f"Cannot read the secret file {secret_file}: {error.strerror}."
            ) from None
        secret = decode_text(data, str(secret_file))
        if not secret.strip():
            raise InputError(f"{secret_file} is empty. Make a secret with `h2swarm secret`.")
    if secret is None:
        secret = os.environ.get(SECRET_VARIABLE) or None
    return None if secret is None else Keys.from_secret(secret)


def check_exposure(address: Address, keys: Keys | None, insecure: bool) -> None:
    if not (address.is_loopback or keys or insecure):
        raise InputError(
            f"Listening on {address.host} without a secret would let anyone on that network read "
            "and steer the run. Give --secret-file, the same on every host (`h2swarm secret --out "
            "swarm.secret` makes one), or accept the risk with --insecure."
        )
