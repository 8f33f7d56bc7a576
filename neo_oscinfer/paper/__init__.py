"""Methods I and II of Mori & Kori (doi:10.1073/pnas.2113620119), and their statistics."""
