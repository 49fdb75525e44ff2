"""Merges several frames of one scene into the picture of the first, which is called the reference.

Each frame is aligned, compared with the reference, and added to sums that are as large as one picture. A step of the
pipeline then makes the picture from those sums.
"""
