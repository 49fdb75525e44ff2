"""The networks in PyTorch. `demosaic.methods.learned` runs the same sums, and a test holds it to these."""
