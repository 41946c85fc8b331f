"""Results as people and other programs receive them: rows, files, tables and pages."""
