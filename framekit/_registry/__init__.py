"""Components, the plugins that offer them, and the specs that name them."""
