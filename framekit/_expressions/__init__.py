"""Users' formulas and functions, and how they are called."""
