"""Methods whose weights were trained, and the layers that they share."""

import os

WEIGHTS_FOLDER = os.path.join(os.path.dirname(__file__), "weights")
