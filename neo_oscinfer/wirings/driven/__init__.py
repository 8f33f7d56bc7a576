"""How the cells pull on one another."""
