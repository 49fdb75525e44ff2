"""Checks `demosaic.nn.Demosaic`, and the page that shows its use."""

import copy
import io
import re
import shutil

import numpy as np
import pytest
from support import ROOT, largest_gap, scene

import demosaic

torch = pytest.importorskip("torch", reason="needs the extra demosaic-cli[torch]")

DEVELOPED = {"black": 0.05, "white_balance": (2, 1, 1.5), "denoise": 1, "noise": (0.002, 1e-5)}


def batch_of(pattern, height=30, width=44, count=2):
    pictures = (scene(height, width, np.float32, seed) for seed in range(count))
    return torch.tensor(np.stack([demosaic.simulate(picture, pattern) for picture in pictures]))[:, None]


@pytest.mark.parametrize("needs_gradient", [False, True])
@pytest.mark.parametrize(
    ("pattern", "method", "options"),
    [("GRBG", "balanced", {}), ("xtrans", "best", {}), ("polar", "fast", {}), ("BGGR", "fast", DEVELOPED)],
)
def test_the_layer_gives_what_reconstruct_gives(pattern, method, options, needs_gradient, device):
    layer = demosaic.nn.Demosaic(pattern, method, **options).to(device)
    for mosaics in batch_of(pattern), batch_of(pattern, 19, 13):
        expected = demosaic.reconstruct(mosaics[:, 0].numpy(), pattern, method, **options)
        with torch.backends.cudnn.flags(enabled=True, allow_tf32=False):
            pictures = layer(mosaics.to(device).requires_grad_(needs_gradient))
        assert pictures.requires_grad == needs_gradient
        assert largest_gap(pictures.movedim(1, -1).numpy(force=True), expected) < 1e-4


def test_a_layer_for_infrared_expects_half_as_much_of_it_as_of_visible_light():
    truth = scene(dtype=np.float32) / 2
    mosaic = torch.tensor(demosaic.simulate(truth, "rgb-ir") + truth.mean(axis=2) / 2)
    assert torch.allclose(demosaic.nn.Demosaic("rgb-ir")(mosaic), demosaic.reconstruct(mosaic, "rgb-ir"), atol=1e-5)


def test_integers_keep_their_type(device):
    mosaic, layer = demosaic.simulate(scene()), demosaic.nn.Demosaic("RGGB", "gbtf").to(device)
    picture = layer(torch.tensor(mosaic, device=device)).permute(1, 2, 0).numpy(force=True)
    assert np.array_equal(picture, demosaic.reconstruct(mosaic, "RGGB", "gbtf"))
    assert layer(torch.tensor(mosaic, device="meta")).dtype == torch.uint8


def test_the_layer_follows_its_model_to_a_device():
    model = torch.nn.Sequential(demosaic.nn.Demosaic("RGGB", "best", **DEVELOPED), torch.nn.Conv2d(3, 5, 1)).to("meta")
    assert {weights.device.type for weights in model.buffers()} == {"meta"}
    assert model(torch.empty(2, 1, 16, 24, device="meta")).shape == (2, 5, 16, 24)
    assert list(model.state_dict()) == ["1.weight", "1.bias"]


@pytest.mark.parametrize("dtype", ["float16", "bfloat16", "float64"])
def test_a_layer_of_another_type_keeps_flat_colours(dtype):
    layer = demosaic.nn.Demosaic("xtrans", "best").to(getattr(torch, dtype))
    color = torch.tensor([0.75, 0.5, 0.125], dtype=getattr(torch, dtype))
    mosaic = color[demosaic.simulate(np.full((12, 12, 3), range(3)), "xtrans")].requires_grad_()
    picture = layer(mosaic)
    assert picture.dtype == color.dtype
    assert (picture - color[:, None, None]).abs().max() < 1e-5


@pytest.mark.parametrize("method", ["balanced", "learned", "best"])
def test_mixed_precision_rounds_only_a_networks_corrections(method, device):
    layer = demosaic.nn.Demosaic("RGGB", method).to(device)
    mosaics = batch_of("RGGB").to(device).requires_grad_()
    with torch.autocast(device, torch.bfloat16):
        mixed = layer(mosaics)
    gap = (mixed - layer(mosaics)).abs().mean()
    assert mixed.dtype == torch.float32
    # Rounding the samples themselves would be off by 6e-4 on average.
    assert gap == 0 if method == "balanced" else 0 < gap < 2e-4


def test_the_layer_can_be_copied_and_saved_after_use():
    layer, mosaics, file = demosaic.nn.Demosaic("GBRG", "learned:passes=2"), batch_of("GBRG"), io.BytesIO()
    pictures = layer(mosaics)
    torch.save(layer, file)
    for each in copy.deepcopy(layer), torch.load(io.BytesIO(file.getvalue()), weights_only=False):
        assert torch.equal(each(mosaics), pictures)
        assert torch.allclose(each(mosaics.clone().requires_grad_()), pictures, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "method", "options", "convolutions"),
    [
        ("GRBG", "gbtf", {}, 0),
        ("RGGB", "balanced", {}, 2),
        ("RGGB", "learned", {}, 9),
        ("BGGR", "fast", DEVELOPED, 10),
        ("quad", "best", {}, 9),
    ],
)
def test_the_layer_is_exported_with_real_convolutions(pattern, method, options, convolutions):
    layer, mosaics = demosaic.nn.Demosaic(pattern, method, **options), batch_of(pattern)
    torch.export.save(torch.export.export(layer, (torch.zeros_like(mosaics),)), "layer.pt2")
    program = torch.export.load("layer.pt2")
    assert sum(node.target == torch.ops.aten.conv2d.default for node in program.graph.nodes) >= convolutions
    assert torch.allclose(program.module()(mosaics), layer(mosaics), atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fast", "balanced", "learned"])
def test_an_exported_layer_can_take_any_size(method):
    layer, free = demosaic.nn.Demosaic("GRBG", method), torch.export.Dim.DYNAMIC
    program = torch.export.export(layer, (batch_of("GRBG"),), dynamic_shapes=[{0: free, 2: free, 3: free}])
    for mosaics in batch_of("GRBG", 51, 27, count=3), batch_of("GRBG", 64, 64):
        assert torch.allclose(program.module()(mosaics), layer(mosaics), atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options", "backend"),
    [
        ("malvar", {}, "inductor"),
        ("gbtf", {}, "aot_eager"),
        ("balanced", {}, "inductor"),
        ("fast", DEVELOPED, "aot_eager"),
    ],
)
def test_the_layer_compiles_to_one_graph(method, options, backend, device):
    if backend == "inductor" and not shutil.which("g++"):
        pytest.skip("needs g++")
    torch.compiler.reset()
    layer, mosaics = demosaic.nn.Demosaic("GRBG", method, **options).to(device), batch_of("GRBG").to(device)
    compiled = torch.compile(layer, fullgraph=True, backend=backend)
    pictures = [each(mosaics.requires_grad_()) for each in (layer, compiled)]
    gradients = [torch.autograd.grad(each.square().sum(), mosaics)[0] for each in pictures]
    assert torch.allclose(*pictures, atol=1e-5)
    assert torch.allclose(*gradients, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pattern": "auto"}, 'give a value for pattern="auto"'),
        ({"white_balance": "auto"}, 'give a value for white_balance="auto"'),
        ({"denoise": "auto"}, "give a value for noise"),
        ({"stripes": "auto", "noise": 0.01}, "stripes cannot run in PyTorch"),
        ({"crop": "100x100+0+0"}, "crop cannot run in PyTorch"),
        ({"long_edge": 100}, "long_edge cannot run in PyTorch"),
        ({"highlights": "recover"}, "highlights cannot run in PyTorch"),
        ({"dark": np.zeros((64, 96))}, "dark cannot run in PyTorch"),
    ],
)
def test_what_a_layer_cannot_do_is_refused_when_it_is_made(options, message):
    with pytest.raises(demosaic.UsageError, match=message):
        demosaic.nn.Demosaic(**{"pattern": "RGGB", **options})


def test_compare_scores_the_layer_as_it_scores_the_method():
    methods = {"layer": demosaic.nn.Demosaic("GRBG", "gbtf"), "method": "gbtf"}
    of_layer, of_method = demosaic.compare(scene(), methods, pattern="GRBG")[:2]
    assert of_layer["cpsnr"] == pytest.approx(of_method["cpsnr"], abs=0.01)


@pytest.mark.slow
def test_the_code_of_the_page_runs():
    shutil.copytree(ROOT / "sample_data", "sample_data")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/pytorch.md").read_text(), re.DOTALL):
        exec(block, names)
    assert names["pictures"].shape == names["truth"].shape
    assert names["gains"].tolist() == pytest.approx([2, 1, 1.5], abs=0.05)
    assert torch.allclose(names["exported"].module()(names["frames"]), names["features"], atol=1e-4)
    assert {row["method"] for row in names["rows"]} == {"Mine", "gbtf"}
