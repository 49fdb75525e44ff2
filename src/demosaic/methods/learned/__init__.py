"""Methods whose weights were trained, and the layers that they share."""
