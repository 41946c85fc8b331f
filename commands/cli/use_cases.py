"""The use cases as the command line names them.

A type checker or an editor sees plain imports. At run time each module is imported when it is
first named, so that the help screen loads none.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from commands import archiving as archiving
    from commands import browsing as browsing
    from commands import calendars as calendars
    from commands import comparing as comparing
    from commands import generating as generating
    from commands import governing as governing
    from commands import guidelines as guidelines
    from commands import levels as levels
    from commands import live as live
    from commands import papers as papers
    from commands import publishing as publishing
    from commands import reconciling as reconciling
    from commands import recording as recording
    from commands import reporting as reporting
    from commands import selecting as selecting
    from commands import setting_up as setting_up
    from commands import status as status
    from commands import verifying as verifying
else:

    def __getattr__(name):
        if name.startswith("_"):
            raise AttributeError(name)
        return import_module(f"..{name}", __package__)
