"""A general FMI master on FMPy. It knows nothing of hydrogen."""
