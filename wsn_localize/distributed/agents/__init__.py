"""For people who simulate networks: agents for their hosts, and random deployments."""
