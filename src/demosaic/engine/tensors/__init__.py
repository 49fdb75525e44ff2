"""The PyTorch back end, which runs a graph on whole tensors of N x C x H x W, on any device and with gradients."""
