"""Find the sizes with the lowest lifetime cost: first by a linear programme, then by simulating."""
