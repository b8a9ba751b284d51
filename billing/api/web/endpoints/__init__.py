"""One module for each group of routes. They translate, and hold no billing rule."""
