"""Size limits, checked before anything large is allocated.

They sit above real use, to turn a typo or a corrupt file into a message. On a large machine,
assign to them: `flipdyn_sdp.limits.MEMORY_BYTES = 64 * 2**30`.
"""

from .errors import LimitError

DIMENSION = 4000
HORIZON = 100_000
MEMORY_BYTES = 8 * 2**30
NESTING = 16
GAME_FILE_BYTES = 256 * 2**20
GAME_ARRAY_BYTES = 2**30  # what a compressed game file may unpack to
RESULT_FILE_BYTES = 4 * 2**30
TREE_STAGES = 26
CALLBACK_TREE_STAGES = 18
SDP_STATES = 16
SDP_SIZE = 400  # states × stages
CHECK_SECONDS = 1200  # as `verify` estimates them from a result's sizes
SWEEP_POINTS = 1_000_000


def require(amount: float, limit: float, what: str, remedy: str) -> None:
    if amount > limit:
        raise LimitError(f"{what} is {amount:,}, past the limit of {limit:,}. {remedy}")


def require_unpacked(size: int, limit: int) -> None:
    require(size, limit, "its unpacked size in bytes", "Is it the right file?")


def require_memory(floats: int, what: str, remedy: str) -> None:
    if 8 * floats > MEMORY_BYTES:
        raise LimitError(
            f"{what} would need {8 * floats // 2**20:,} MiB of memory, past the limit of "
            f"{MEMORY_BYTES // 2**20:,} MiB. {remedy}"
        )


def require_game_size(n: int, m: int, p: int, horizon: int) -> None:
    require(max(n, m, p), DIMENSION, "the game's dimension", "Reduce the model's order.")
    require(horizon, HORIZON, "the horizon", "Use fewer, longer time steps.")
    require_memory(
        (horizon + 1) * n * (6 * n + m + p),
        f"a certified solve with {n} states and a horizon of {horizon}",
        "Shorten the horizon or reduce the model's order.",
    )
