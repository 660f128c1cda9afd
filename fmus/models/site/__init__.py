"""The equipment around the plant: battery, tank, offtake, grid and heat sales, and what shares the power out."""
