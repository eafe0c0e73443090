"""How narrow the proved intervals are, and how long they take, plant by plant."""
