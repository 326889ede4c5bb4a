"""How the screen, the shell and the page reach `control`, and what it tells them."""
