"""How anchors compute a box among themselves: by exchanging bases, in a network of known size."""
