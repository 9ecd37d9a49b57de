"""Open networks: nodes that know nobody, repeat what they hold on a timer, and never halt."""
