"""What is likely: the best guess and the likely region. Neither ever changes a sure box."""
