"""Setting up a site: planning its anchors, surveying them, and making random ones."""
