"""The laws of the lower control layer."""
