"""What methods are tested on: reference images, test charts, and the mosaics that a simulated sensor makes of them."""
