"""Error bounds from a survey: fixes whose true positions are known."""
