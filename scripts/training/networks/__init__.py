"""The networks in PyTorch. `demosaic.methods.learned` does the same arithmetic, and a test compares the two.

The names of modules and parameters are the keys of the weight files, so renaming one changes the file format.
"""
