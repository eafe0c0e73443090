"""The value at one state under fixed gains, from a cut tree of takeovers."""
