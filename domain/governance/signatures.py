"""Ed25519 signatures on proposals and votes."""

import base64
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from domain.diagnostics import Diagnostic, warning
from domain.errors import Refused
from domain.governance.committee_subjects import committees_in_charge
from domain.governance.prohibitions import ControlViolation
from domain.governance.voting import committees_without
from domain.rules.committees import Signer, normalise_name
from domain.state.events import Stamp
from domain.state.index_state import IndexState
from domain.state.proposals import Signed

S = TypeVar("S", bound=Signed)
Sign = Callable[[bytes], bytes]


def bytes_to_sign(index: IndexState, body: Signed, user: str, reason: str | None) -> bytes:
    """Return the signed bytes. They name the stream's head, so a signature cannot be reused."""
    content = body.model_dump(mode="json", exclude={"signature"}, exclude_none=True)
    parts = ["indexledger signature 1", index.id, index.head, normalise_name(user), reason, content]
    return json.dumps(parts, sort_keys=True, separators=(",", ":")).encode()


def sign_body(index: IndexState, body: S, stamp: Stamp, sign: Sign | None) -> S:
    """Return the body with its signature. Refuse a user who cannot sign as the index asks."""
    if sign:
        signature = sign(bytes_to_sign(index, body, stamp.user, stamp.reason))
        body = body.model_copy(update={"signature": base64.b64encode(signature).decode()})
    check_signature(index, body, stamp.user, stamp.reason)
    return body


def check_signature(index: IndexState, body: Signed, user: str, reason: str | None) -> None:
    """Refuse a missing or wrong signature. `index` is the state just before the event."""
    if body.signature is None:
        if index.controls.signatures:
            raise Refused.of("signature-required", user, index=index.id)
        return
    keys = index.controls.keys
    if normalise_name(user) not in keys:
        raise ControlViolation.of(
            "no-key",
            user,
            index=index.id,
            known=list(keys),
            needs_signatures=index.controls.signatures,
            has_two_keys=index.controls.has_two_keys,
        )
    signed_bytes = bytes_to_sign(index, body, user, reason)
    if not _matches_any(keys[normalise_name(user)], body.signature, [signed_bytes]):
        raise ControlViolation.of("wrong-signature", user, kind=body.kind, index=index.id)


def asks_for_signature(index: IndexState, user: str) -> bool:
    """Return whether the index requires the user's signature, or could check it."""
    return index.controls.signatures or normalise_name(user) in index.controls.keys


def may_hold_replaced_byte(index: IndexState, body: Signed, user: str, reason: str | None) -> bool:
    """Return whether format 1 may have signed a byte that was not Unicode, and stored a '?'.

    One such byte can be found again. With more, there are too many texts to try.
    """
    stored = bytes_to_sign(index, body, user, reason)
    key = index.controls.keys.get(normalise_name(user))
    if key is None or body.signature is None or b"?" not in stored:
        return False
    surrogates = range(0xDFFF, 0xD7FF, -1)
    originals = (stored.replace(b"?", rb"\u%04x" % each) for each in surrogates)
    return stored.count(b"?") > 1 or _matches_any(key, body.signature, originals)


def _matches_any(public_key: str, signature: str, texts: Iterable[bytes]) -> bool:
    # Most commands never meet a signature, and these take a while to import.
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    from cryptography.hazmat.primitives.serialization import load_ssh_public_key

    for text in texts:
        with suppress(InvalidSignature, ValueError):
            key = load_ssh_public_key(public_key.encode())
            assert isinstance(key, Ed25519PublicKey)
            key.verify(base64.b64decode(signature), text)
            return True
    return False


def signature_setup_warnings(index: IndexState) -> Iterator[Diagnostic]:
    if index.controls.signatures and not index.controls.has_two_keys:
        yield warning("signatures", index.id)


def lost_key_warnings(index: IndexState) -> Iterator[Diagnostic]:
    if index.controls.signatures and index.controls.has_two_keys:
        signers = index.facts.all(Signer)
        if irreplaceable := [each.name for each in signers if not _is_replaceable(index, each)]:
            yield warning("keys", index.id, holders=irreplaceable)


def _is_replaceable(index: IndexState, signer: Signer) -> bool:
    controls = index.controls
    others = set(controls.keys.values()) - {signer.key}
    in_charge = committees_in_charge(controls.committees, signer, True)
    deciding = committees_without(in_charge, normalise_name(signer.name))
    return len(others) >= 2 and all(map(controls.can_decide, deciding))
