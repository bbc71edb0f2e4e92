"""From effects and their information to bounds, the size, the test and its interval. Nothing here sees a subject."""
