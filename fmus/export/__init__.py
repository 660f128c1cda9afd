"""From one model declaration to an FMU."""
