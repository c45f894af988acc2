"""The six kinds of component, one to a file, and the records that pass between them."""
