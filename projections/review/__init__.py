"""The review of results: data warnings, the impact of a change, diffs and the audit."""
