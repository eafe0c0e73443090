from argparse import ArgumentParser

import pytest

from flipdyn_sdp.cli import inputs


@pytest.mark.parametrize(
    ("words", "kept"),
    [([], True), (["--set", "N=50", "--x0", "1,0,0"], True), (["--set", "B=[1,0,0]"], False)],
)
def test_the_continuous_plant_survives_changes_to_anything_else(words, kept):
    parser = ArgumentParser()
    inputs.add_game(parser, "eigen")
    game = inputs.read_game(parser.parse_args(["--example", "power-grid", *words]))
    assert (game.plant is not None) == kept
