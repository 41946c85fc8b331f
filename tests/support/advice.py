"""Doing what a message says."""

import re


def follow(desk, message, user="ana"):
    """Runs the last command that the message gives, as it stands, and expects it to work."""
    return desk.ok(re.findall(r"indexledger (.*)", message)[-1], user)


def advised_options(diagnostic):
    """Return the name and the value of each option that a diagnostic advises."""
    return [option for advice in diagnostic.advice for option in advice.options]
