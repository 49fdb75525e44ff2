"""The inputs of an evaluation: reference images, test charts, and the mosaics that a simulated sensor makes of them."""
