"""Who may change what: committees, keys, proposals, consent and publications."""
