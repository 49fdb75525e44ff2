"""Checks `reconstruct` and `Developer` on tensors, against their results on arrays in the numpy engine."""

import gc
import subprocess
import sys
import tracemalloc
import weakref
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import PHASES, largest_gap, noise, scene

import demosaic
from demosaic.engine.backends import why_not_compiled
from demosaic.methods.registry import BUILT_IN

torch = pytest.importorskip("torch", reason="needs the extra demosaic-cli[torch]")

# With all its rounds, ari takes many seconds to differentiate.
METHODS = [
    ("ari:iterations=1" if method.name == "ari" else method.name, "GRBG" if method.suits("Bayer") else "xtrans")
    for method in BUILT_IN
]
OTHER_PATTERNS = "xtrans", "quad", "quad-GBRG", "RCCB", "RYYB", "CY/GM", "rgb-ir", "polar", "RGB/GBR/BRG", "RGGB/BGGR"
CAMERA = {"black": 0.05, "white": 0.9, "white_balance": (2, 1, 1.5)}
MATRIX = 1.6, -0.4, -0.2, -0.2, 1.5, -0.3, 0, -0.5, 1.5
NOISY = {"denoise": 1, "noise": (0.002, 1e-5)}


def mosaic_of(pattern, height=37, width=45, seed=0):
    grain = 0.05 * noise(height, width, dtype=np.float32, seed=seed)
    return demosaic.simulate(scene(height, width, np.float32, seed), pattern) + grain


def pixels_of(picture):
    return (picture.movedim(-3, -1) if picture.ndim > 2 else picture).numpy(force=True)


def assert_as_on_arrays(device, mosaic, *arguments, **options):
    expected = demosaic.reconstruct(mosaic, *arguments, engine="numpy", **options)
    tensor = torch.tensor(mosaic, device=device, requires_grad=True)
    # A GPU would round the networks' features to 11 bits.
    with torch.backends.cudnn.flags(enabled=True, allow_tf32=False):
        result = demosaic.reconstruct(tensor, *arguments, **options)
    assert result.device.type == device
    assert pixels_of(result).shape == expected.shape
    assert np.abs(pixels_of(result) - expected).mean() < 1e-6
    assert largest_gap(pixels_of(result), expected) < 1e-4
    result.square().sum().backward()
    assert tensor.grad.isfinite().all()
    assert tensor.grad.any()


@pytest.mark.parametrize(("method", "pattern"), METHODS)
def test_every_method_gives_what_numpy_gives(method, pattern, device):
    assert_as_on_arrays(device, mosaic_of(pattern), pattern, method)


@pytest.mark.parametrize("pattern", [*PHASES, *OTHER_PATTERNS])
def test_every_pattern_gives_what_numpy_gives(pattern, device):
    assert_as_on_arrays(device, mosaic_of(pattern), pattern, "best")


@pytest.mark.parametrize(
    ("pattern", "method", "options"),
    [
        ("BGGR", "gbtf:median=2", CAMERA),
        ("BGGR", "none", {"black": 0.05}),
        ("GBRG", "balanced", {**CAMERA, "color_matrix": MATRIX, "order": "bgr"}),
        ("RGGB", "fast", {"white_balance": "auto", "exposure": "auto", "tone": "standard", "color": "srgb"}),
        ("RGGB", "fast", {"hot_pixels": True, "green_balance": True}),
        ("GBRG", "balanced", NOISY),
        ("GBRG", "gbtf", {"denoise": 1, "noise": 0.03}),
        ("RGGB", "fast", {"denoise": "auto"}),
        ("BGGR", "best", {**NOISY, **CAMERA, "denoise": 0.6, "sharpen": 0.7}),
        ("xtrans", "balanced", NOISY),
        ("RYYB", "balanced", NOISY),
        ("quad-GRBG", "superpixel", {}),
        ("GRBG", "learned-small:passes=8", {}),
        pytest.param("GRBG", "learned-large:passes=7", {}, marks=pytest.mark.slow),
        pytest.param("xtrans", "learned-pattern:passes=2", {}, marks=pytest.mark.slow),
    ],
)
def test_options_give_what_numpy_gives(pattern, method, options, device):
    assert_as_on_arrays(device, mosaic_of(pattern, 70, 75), pattern, method, **options)


@pytest.mark.parametrize(("pattern", "options"), [("GRBG", {}), ("xtrans", {}), ("RGGB", {**NOISY, "sharpen": 0.7})])
def test_the_products_that_a_gpu_takes_give_the_same(pattern, options, monkeypatch):
    monkeypatch.setattr(torch.Tensor, "is_cuda", True)
    assert_as_on_arrays("cpu", mosaic_of(pattern), pattern, "best", **options)


@given(st.sampled_from([*PHASES, "quad", "xtrans"]), st.integers(6, 30), st.integers(6, 30), st.integers(0, 99))
def test_the_edges_of_any_size_are_those_of_arrays(pattern, height, width, seed):
    assert_as_on_arrays("cpu", mosaic_of(pattern, height, width, seed), pattern, "balanced")


@pytest.mark.parametrize(
    ("method", "pattern", "options"),
    [*((*each, {}) for each in METHODS), ("balanced", "RGGB", {**NOISY, **CAMERA, "color_matrix": MATRIX})],
)
def test_gradients_are_those_of_finite_differences(method, pattern, options):
    mosaic = torch.tensor(mosaic_of(pattern, 12, 18), dtype=torch.float64, requires_grad=True)
    develop, generator = demosaic.Developer(pattern, method, **options), torch.Generator().manual_seed(0)
    picture = develop(mosaic)
    weights, step = (torch.randn(each.shape, generator=generator, dtype=each.dtype) for each in (picture, mosaic))
    (gradient,) = torch.autograd.grad(picture, mosaic, weights)
    difference = (develop(mosaic + 1e-9 * step) - develop(mosaic - 1e-9 * step)) / 2e-9
    assert (gradient * step).sum().item() == pytest.approx((difference * weights).sum().item(), rel=1e-4)


@pytest.mark.parametrize(("method", "pattern"), METHODS)
def test_black_and_flat_areas_have_moderate_gradients(method, pattern):
    mosaics = torch.tensor([0, 0.5, 1]).view(3, 1, 1, 1).repeat(1, 1, 12, 12).requires_grad_()
    demosaic.reconstruct(mosaics, pattern, method).sum().backward()
    assert mosaics.grad.abs().max() < 1000


@pytest.mark.parametrize(("method", "pattern"), METHODS)
def test_nothing_is_tied_to_the_cpu(method, pattern):
    picture = demosaic.reconstruct(torch.empty(2, 1, 12, 18, device="meta"), pattern, method, **CAMERA)
    assert picture.is_meta
    assert picture.shape == ((2, 3, 6, 9) if method == "superpixel" else (2, 3, 12, 18))


@pytest.mark.parametrize("needs_gradient", [False, True])
@pytest.mark.parametrize(
    ("shape", "wanted"),
    [
        ((8, 10), (3, 8, 10)),
        ((1, 8, 10), (3, 8, 10)),
        ((1, 1, 8, 10), (1, 3, 8, 10)),
        ((3, 1, 8, 10), (3, 3, 8, 10)),
        ((4, 1, 8, 10), (4, 3, 8, 10)),
        ((2, 1, 2, 2), (2, 3, 2, 2)),
        ((2, 1, 4, 3), (2, 3, 4, 3)),
        ((2, 1, 20, 4), (2, 3, 20, 4)),
    ],
)
def test_the_colours_come_first(shape, wanted, needs_gradient):
    mosaics = torch.from_numpy(noise(*shape, dtype=np.float32)).requires_grad_(needs_gradient)
    pictures = demosaic.reconstruct(mosaics, "RGGB", "malvar")
    assert pictures.shape == wanted
    last = mosaics.reshape(-1, *shape[-2:])[-1].numpy(force=True)
    assert np.array_equal(
        pixels_of(pictures.reshape(-1, *wanted[-3:])[-1]), demosaic.reconstruct(last, "RGGB", "malvar")
    )


@pytest.mark.parametrize("needs_gradient", [False, True])
def test_four_channels_are_the_sites_of_a_cell(needs_gradient):
    mosaic = torch.tensor(mosaic_of("RGGB", 64, 96), requires_grad=needs_gradient)[None, None]
    packed = demosaic.reconstruct(torch.pixel_unshuffle(mosaic, 2), "RGGB", "gbtf")
    assert torch.equal(packed, demosaic.reconstruct(mosaic, "RGGB", "gbtf"))


@pytest.mark.parametrize("needs_gradient", [False, True])
@pytest.mark.parametrize("dtype", ["float16", "bfloat16", "float64"])
def test_floats_keep_their_type(dtype, needs_gradient):
    mosaic = torch.tensor(mosaic_of("RGGB"), dtype=getattr(torch, dtype), requires_grad=needs_gradient)
    picture, exact = (demosaic.reconstruct(each, "RGGB") for each in (mosaic, mosaic.float()))
    assert picture.dtype == mosaic.dtype
    assert (picture - exact).abs().max() <= max(torch.finfo(mosaic.dtype).eps, 1e-5)


@pytest.mark.parametrize(
    ("dtype", "scale", "options"),
    [
        (np.uint8, 1, {}),
        (np.uint8, 1, {"depth": "float"}),
        (np.uint16, 16, {"bits": 12}),
        (np.uint16, 16 * 16, {"bits": 12}),
        (np.int32, 257, {"white_balance": (2, 1, 1.5), "depth": 8}),
    ],
)
def test_integers_are_rounded_as_in_arrays(dtype, scale, options, device, monkeypatch):
    monkeypatch.setattr("demosaic.conversion.tensors.suits_engine", lambda _: False)
    mosaic = demosaic.simulate(scene()).astype(dtype) * scale
    for method in "bilinear", "gbtf":
        expected = demosaic.reconstruct(mosaic, "RGGB", method, **options)
        result = pixels_of(demosaic.reconstruct(torch.tensor(mosaic, device=device), "RGGB", method, **options))
        assert result.dtype == expected.dtype
        assert np.isclose(result, expected, rtol=0, atol=1e-6).mean() > 0.999


@pytest.mark.skipif(why_not_compiled() is not None, reason="needs the compiled engine")
def test_a_tensor_that_needs_no_gradient_is_not_copied():
    mosaic, develop = (
        torch.rand(1, 1, 600, 800),
        partial(demosaic.reconstruct, pattern="RGGB", method="malvar", white=1),
    )
    develop(mosaic)
    tracemalloc.start()
    with torch.profiler.profile(profile_memory=True) as profile:
        tracemalloc.reset_peak()
        before, picture = tracemalloc.get_traced_memory()[0], develop(mosaic)
        peak = tracemalloc.get_traced_memory()[1] - before
    tracemalloc.stop()
    assert picture.nbytes <= peak < picture.nbytes + mosaic.nbytes / 2
    assert max(event.cpu_memory_usage for event in profile.events()) < mosaic.nbytes / 2


def test_reconstruct_lets_go_of_a_tensors_memory_at_once():
    samples = mosaic_of("RGGB")
    is_alive = weakref.ref(samples)
    gc.disable()
    try:
        demosaic.reconstruct(torch.from_numpy(samples), "RGGB", "gbtf")
        del samples
        assert is_alive() is None
    finally:
        gc.enable()


def test_a_developer_holds_what_it_measured_and_takes_new_gains():
    first, second = mosaic_of("RGGB"), mosaic_of("RGGB", seed=1) * np.float32(0.5)
    on_arrays, on_tensors = (demosaic.Developer("RGGB", "fast", exposure="auto", color="srgb") for _ in range(2))
    buffer = torch.zeros(first.shape, requires_grad=True)
    for mosaic, gains in (0 * first, None), (first, None), (second, None), (second, (2, 1, 1.5)), (first, (1.2, 1, 3)):
        buffer.data[:] = torch.from_numpy(mosaic)
        result = pixels_of(on_tensors(buffer, white_balance=gains))
        assert largest_gap(result, on_arrays(mosaic, white_balance=gains)) < 1e-5


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
@pytest.mark.parametrize("pattern", ["GBRG", "xtrans", "RYYB"])
def test_simulate_takes_tensors(pattern, dtype, device):
    rgb = scene(13, 17, dtype)
    picture = torch.tensor(rgb, device=device).permute(2, 0, 1)
    for each, wanted in (picture, (1, 13, 17)), (picture.expand(2, -1, -1, -1), (2, 1, 13, 17)):
        mosaic = demosaic.simulate(each, pattern)
        assert (mosaic.shape, mosaic.dtype, mosaic.device) == (wanted, picture.dtype, picture.device)
        assert largest_gap(mosaic.numpy(force=True), demosaic.simulate(rgb, pattern)) < 1e-6


def test_gains_that_need_a_gradient_are_refused():
    with pytest.raises(demosaic.UsageError, match="white-balance gets no gradient"):
        demosaic.reconstruct(torch.rand(8, 8), "RGGB", white_balance=torch.ones(3, requires_grad=True))


def test_out_is_filled():
    mosaic, out = torch.tensor(mosaic_of("RGGB")), torch.empty(3, 37, 45)
    assert demosaic.reconstruct(mosaic, "RGGB", out=out) is out
    assert torch.equal(out, demosaic.reconstruct(mosaic, "RGGB"))
    with pytest.raises(demosaic.UsageError, match=r"out must be a tensor of torch.float32 of shape \(3, 37, 45\)"):
        demosaic.reconstruct(mosaic, "RGGB", out=out[:1])


def test_a_call_in_inference_mode_does_not_spoil_later_gradients():
    with torch.inference_mode():
        demosaic.reconstruct(torch.empty(8, 8, device="meta"), "RGGB", "learned:median=1")
        torch.func.vmap(demosaic.Developer("RGGB", "learned:median=1"))(torch.rand(2, 8, 8))
    assert_as_on_arrays("cpu", mosaic_of("RGGB"), "RGGB", "learned:median=1")


def test_function_transforms_get_their_derivatives():
    mosaics, develop = torch.rand(2, 1, 8, 10), demosaic.Developer("RGGB", "malvar")
    assert torch.equal(torch.func.vmap(develop)(mosaics), develop(mosaics))
    # The method is linear, so its derivative in a direction is its result for that direction.
    assert torch.allclose(torch.func.jvp(develop, (mosaics[0],), (mosaics[1],))[1], develop(mosaics[1]))
    with torch.autograd.forward_ad.dual_level():
        picture = develop(torch.autograd.forward_ad.make_dual(*mosaics))
        assert torch.allclose(torch.autograd.forward_ad.unpack_dual(picture).tangent, develop(mosaics[1]))


@pytest.mark.slow
def test_reconstruct_works_inside_a_compiled_function():
    mosaic = torch.tensor(mosaic_of("RGGB"), requires_grad=True)
    picture = torch.compile(lambda each: demosaic.reconstruct(each * 1, "RGGB", "gbtf"), backend="eager")(mosaic)
    assert picture.requires_grad
    assert torch.equal(picture, demosaic.reconstruct(mosaic, "RGGB", "gbtf"))


@pytest.mark.parametrize(
    ("options", "subject"),
    [
        ({"highlights": "recover", **CAMERA}, "highlights"),
        ({"stripes": "auto"}, "stripes"),
        ({"fringes": (1.001, 0.999)}, "fringes"),
        ({"dark": np.zeros((64, 96), np.float32)}, "dark"),
        ({"long_edge": 20}, "long_edge"),
        ({"photo": True}, "photo"),
        ({"crop": "10x10+2+2"}, "crop"),
        ({"method": lambda mosaic: np.dstack([mosaic] * 3)}, "the method '<lambda>'"),
    ],
)
def test_an_option_that_has_no_gradient_says_so(options, subject):
    mosaic = torch.tensor(mosaic_of("RGGB", 64, 96))
    expected = demosaic.Developer("RGGB", **options)(mosaic.numpy())
    assert np.array_equal(pixels_of(demosaic.reconstruct(mosaic, "RGGB", **options)), expected)
    with pytest.raises(demosaic.UsageError, match=f"^{subject} cannot run in PyTorch"):
        demosaic.reconstruct(mosaic.requires_grad_(), "RGGB", **options)


@pytest.mark.parametrize("shape", [(10,), (3, 8, 10), (2, 3, 8, 10), (5, 8, 10), (0, 1, 8, 10), (1, 1, 1, 8, 10)])
def test_other_shapes_are_refused(shape):
    with pytest.raises(demosaic.InputError, match="a batch is N x 1 x H x W"):
        demosaic.reconstruct(torch.zeros(shape), "RGGB")


def test_pytorch_is_not_imported_for_arrays():
    program = (
        "import sys, numpy; from demosaic import *; mosaic = numpy.ones((16, 16), 'f4');"
        "reconstruct(mosaic, 'RGGB'), Developer('RGGB', 'best')(mosaic); sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
