"""The paper of a proposal: all that its voters sign, as lines in sections."""
