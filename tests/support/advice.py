"""Running the command that a message advises."""

from domain.messages.advice import as_command_line


def follow(desk, source, user="ana", **placeholders):
    """Run the one command that a result or a diagnostic advises, and expect it to succeed.

    Each keyword gives the value of a placeholder in the command, as in `DATE="2024-03-06"`.
    """
    (line,) = {as_command_line(each, program="") for each in source.advice if each.command}
    for placeholder, value in placeholders.items():
        line = line.replace(placeholder, value)
    return desk.ok(line, user)


def advised_options(diagnostic):
    """Return the name and the value of each option that a diagnostic advises."""
    return [option for advice in diagnostic.advice for option in advice.options]
