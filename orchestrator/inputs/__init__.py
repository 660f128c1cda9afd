"""From users' files to clean series."""
