"""Commands that measure the product and rewrite the figures in docs/."""
