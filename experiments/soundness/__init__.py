"""Every kind of claim, on many small games, against exact rational arithmetic."""
