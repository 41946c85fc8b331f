"""Signing with a private key file."""

import os
from collections.abc import Callable

from commands.readers.payload import read_bytes
from commands.runtime.arguments import File
from domain.errors import Refused
from domain.governance.signatures import Sign

MOST_KEY_BYTES = 2**20


def signing_key(file: File, passphrase: Callable[[], str] | None = None) -> Sign:
    """A signing function from an Ed25519 private key in OpenSSH form, as `ssh-keygen` writes it."""
    from cryptography.exceptions import InvalidTag, UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
    from cryptography.hazmat.primitives.serialization import load_ssh_private_key

    source, data = read_bytes(os.fspath(file), MOST_KEY_BYTES)
    try:
        try:
            key = load_ssh_private_key(data, None)
        except TypeError:
            if passphrase is None:
                raise Refused.of("passphrase-required", source.name) from None
            try:
                key = load_ssh_private_key(data, os.fsencode(passphrase()))
            except (InvalidTag, TypeError, ValueError):
                raise Refused.of("wrong-passphrase", source.name) from None
    except (TypeError, ValueError, UnsupportedAlgorithm) as error:
        raise Refused.of("key-unreadable", source.name, cause=error) from None
    if not isinstance(key, Ed25519PrivateKey):
        raise Refused.of("not-an-ed25519-key", source.name)
    return key.sign
