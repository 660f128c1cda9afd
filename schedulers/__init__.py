"""Unit commitment: a forecast and the stacks' states in, a plan out. No FMI and no files."""
