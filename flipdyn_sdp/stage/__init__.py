"""One stage of the backward pass: the η search and the choice of regime."""
