"""Running strategies in processes of their own, and keeping what they produce."""
