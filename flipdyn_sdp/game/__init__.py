"""The game, its gains and its one-stage algebra. Nothing here searches."""
