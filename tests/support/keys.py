"""Key pairs as ssh-keygen writes them. A name always gets the same key."""

import hashlib

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


def private_key(name):
    return Ed25519PrivateKey.from_private_bytes(hashlib.sha256(name.encode()).digest())


def public_key(name):
    forms = serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH
    return private_key(name).public_key().public_bytes(*forms).decode()


def new_signer(desk, name, passphrase=None):
    """Write NAME.key, and return the TOML table that registers its public half."""
    lock = serialization.NoEncryption()
    if passphrase:
        lock = serialization.BestAvailableEncryption(passphrase.encode())
    forms = serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH
    desk.file(f"{name}.key", private_key(name).private_bytes(*forms, lock))
    return f'[[signers]]\nname = "{name}"\nkey = "{public_key(name)} {name}@example.org"\n'


def signers(desk, names):
    return "".join(new_signer(desk, name) for name in names.split())


def signer_fact(name, key_of=None):
    """Return the fact that registers a key, as it is typed after `record x`."""
    return f"signer name={name} key='{public_key(key_of or name)}'"
