"""Playing the game out: takeover strategies, baseline gains and simulation."""
