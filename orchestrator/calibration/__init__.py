"""Fits of parameters to simulations and measurements. Each gives a table to print and a config fragment."""
