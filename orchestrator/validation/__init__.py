"""The paper's claims beside the product's values."""
