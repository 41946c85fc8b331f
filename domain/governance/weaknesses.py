"""Where signatures do not protect an index, and where they could lock it."""

from collections.abc import Iterator

from domain.errors import some_of
from domain.findings import Finding, Force
from domain.governance.committees import Signer, person
from domain.governance.subjects import in_charge
from domain.governance.voting import without
from domain.index import Index


def signatures_in_vain(index: Index) -> Iterator[Finding]:
    if index.controls.signatures and not index.controls.has_two_keys:
        text = (
            "signatures protect nothing until two people have keys, since anyone can register "
            f'one: indexledger record {index.id} signer name=NAME key="$(cat NAME.key.pub)"'
        )
        yield Finding(Force.WARNS, "signatures", text)


def keys_that_lock(index: Index) -> Iterator[Finding]:
    if index.controls.signatures and index.controls.has_two_keys:
        signers = index.facts.all(Signer)
        if vital := [signer.name for signer in signers if not _is_replaceable(index, signer)]:
            text = (
                f"the loss of one key ({some_of(vital)}) would lock the index, as too few others "
                "could replace it. Give a key to a third person, and to every member of a "
                f"committee: indexledger decision propose {index.id} "
                """--fact "signer name=NAME key='$(cat NAME.key.pub)'" --reason "..." --key FILE"""
            )
            yield Finding(Force.WARNS, "keys", text)


def _is_replaceable(index: Index, signer: Signer) -> bool:
    controls = index.controls
    others = set(controls.keys.values()) - {signer.key}
    deciding = without(in_charge(controls.committees, signer, True), person(signer.name))
    return len(others) >= 2 and all(map(controls.can_decide, deciding))
