"""What is sure: the site, each fix's readings as constraints, and the zones that they allow."""
