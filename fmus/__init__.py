"""What is inside the FMUs: the models, and their export as pythonfmu and native FMUs."""
