"""Ed25519 signatures on proposals and votes."""

import base64
import json
from collections.abc import Callable

from domain.errors import Refused
from domain.facts import Identity
from domain.governance.committees import Signer, person
from domain.governance.consent import signatures_required
from domain.governance.proposals import Signed
from domain.index import Index

Sign = Callable[[bytes], bytes]


def message(index: Index, body: Signed, user: str, reason: str | None) -> bytes:
    """What is signed. The head ties a signature to one place in one stream, so none replays."""
    content = body.model_dump(mode="json", exclude={"signature"}, exclude_none=True)
    parts = ["indexledger signature 1", index.id, index.head, person(user), reason, content]
    return json.dumps(parts, sort_keys=True, separators=(",", ":")).encode()


def check_signature(index: Index, body: Signed, user: str, reason: str | None) -> None:
    """`index` stands just before the event."""
    if body.signature is None:
        if signatures_required(index.facts):
            raise Refused(f"{index.id} requires a signature by {user}; add --key FILE")
        return
    # Most commands never meet a signature, and these take a while to import.
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    from cryptography.hazmat.primitives.serialization import load_ssh_public_key

    signer = index.facts.find(Identity(Signer.table, None, (person(user),)))
    if not isinstance(signer, Signer):
        raise Refused(f"no key is registered for {user} in {index.id}")
    try:
        key = load_ssh_public_key(signer.key.encode())
        assert isinstance(key, Ed25519PublicKey)
        key.verify(base64.b64decode(body.signature), message(index, body, user, reason))
    except (InvalidSignature, ValueError):
        raise Refused(
            f"the signature is not that of {user} on this {body.kind} in {index.id}"
        ) from None
