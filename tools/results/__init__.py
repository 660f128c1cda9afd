"""Regenerate every table of results in the README and the docs."""
