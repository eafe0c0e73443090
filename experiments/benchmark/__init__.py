"""Speed and memory, beside a Riccati recursion and beside full-size LMIs."""
