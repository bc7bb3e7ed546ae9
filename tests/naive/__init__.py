"""A second interpreter of deals, written from the manual. It imports nothing from the package, and must stay so."""
