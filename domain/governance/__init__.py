"""The rules on who may change what: committees, consent, signatures and votes."""
