"""Second-order elliptic equations in the plane, on a tree of cells."""
