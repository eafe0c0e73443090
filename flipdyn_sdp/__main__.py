"""`python -m flipdyn_sdp` is the `flipdyn` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
