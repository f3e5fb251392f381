"""Going on after a loss."""
