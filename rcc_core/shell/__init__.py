"""What the commands of both packages share. None of it is part of the algorithm."""
