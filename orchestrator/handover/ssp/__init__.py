"""Packages in the System Structure and Parameterization standard (SSP): writing ours, and running anyone's."""

ANNOTATION = "org.rep2h-cosim"  # the type of our annotations
