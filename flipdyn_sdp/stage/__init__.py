"""One stage of the backward pass: its regime, its gains and its step of P̄."""
