"""Doing what a message says."""

import re


def follow(desk, message, user="ana"):
    """Runs the last command that the message gives, as it stands, and expects it to work."""
    return desk.ok(re.findall(r"indexledger (.*)", message)[-1], user)
