"""The algorithms of Liang, Mao and Wang, to the letter."""
