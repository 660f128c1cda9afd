"""The upper layer: forecasts, events and measurements in, stack commands out."""
