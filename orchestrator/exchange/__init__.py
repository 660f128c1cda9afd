"""FMUs from other tools in, and a hand-over folder out."""
