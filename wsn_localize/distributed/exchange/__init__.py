"""How anchors compute a box among themselves: runtimes, links, and the exchange of bases."""
