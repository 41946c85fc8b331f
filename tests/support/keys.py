"""Key pairs as ssh-keygen writes them."""

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


def new_signer(desk, name, passphrase=None):
    """Writes NAME.key, and returns the table that registers its public half."""
    key, lock = Ed25519PrivateKey.generate(), serialization.NoEncryption()
    if passphrase:
        lock = serialization.BestAvailableEncryption(passphrase.encode())
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, lock
    )
    desk.file(f"{name}.key", private)
    public = key.public_key().public_bytes(
        serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH
    )
    return f'[[signers]]\nname = "{name}"\nkey = "{public.decode()} {name}@example.org"\n'
