"""A fit of other fits, with the preimages of its breaks."""
