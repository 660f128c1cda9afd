"""Systems of FMUs, out to other tools and back from them."""
