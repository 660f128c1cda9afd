"""The plant of a config: its components and wiring, the users' FMUs among them, its costs and events."""
