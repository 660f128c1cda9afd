"""Deciding: forecasts and measurements in, stack commands out."""
