"""The game in which each input is charged when it is applied, against any control law."""
