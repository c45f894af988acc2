"""One expansion on a box in 2-D or 3-D, which is tried before any cells."""
