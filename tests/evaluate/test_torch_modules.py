"""A user's `torch.nn.Module` as a method."""

import copy
import csv
import io
import logging
import re
from pathlib import Path

import numpy as np
import pytest
from support import PHASES, QUAD, ROOT, XTRANS, read_png, run, sampled, scene, write_png

import demosaic

torch = pytest.importorskip("torch", reason="needs PyTorch")
nn = torch.nn
pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit")
TRUTH = scene(50, 70)


class Grey(nn.Module):
    """A module that copies the mosaic to three channels, and fails unless its sides are multiples of `multiple`."""

    def __init__(self, multiple=1):
        super().__init__()
        self.multiple, self.seen = multiple, []

    def forward(self, mosaic):
        nn.functional.pixel_unshuffle(mosaic, self.multiple)
        self.seen.append(mosaic[0, 0].numpy())
        return mosaic.expand(-1, 3, -1, -1)


class Calling(nn.Module):
    def __init__(self, forward):
        super().__init__()
        self.forward = forward


class Noisy(nn.Module):
    def forward(self, mosaic, sigma):
        return mosaic.expand(-1, 3, -1, -1) + sigma


class NoisyFloat(nn.Module):
    def forward(self, mosaic, sigma: float, gain: float = 1.0):
        return gain * mosaic.expand(-1, 3, -1, -1) + sigma


def grey(mosaic, sigma=0.0):
    return np.dstack([mosaic] * 3) + sigma


def cpsnr(method, **options):
    (row,) = demosaic.compare(TRUTH, method, **options)
    return row["cpsnr"]


def small_network():
    torch.manual_seed(0)
    return nn.Sequential(
        nn.Conv2d(1, 3, 3, padding=1), nn.BatchNorm2d(3), nn.Dropout(), nn.BatchNorm2d(3), nn.Sigmoid()
    )


@pytest.mark.parametrize("pattern", [*PHASES, XTRANS, QUAD])
@pytest.mark.parametrize("multiple", [8, 16, 32, 64])
def test_padding_keeps_the_phase_and_is_cut_off_again(pattern, multiple):
    height, width = np.random.default_rng(multiple).integers(13, 100, 2)
    mosaic, module = sampled(scene(height, width), pattern), Grey(multiple)
    assert np.array_equal(demosaic.reconstruct(mosaic, pattern, module), np.dstack([mosaic] * 3))
    flat = np.full((height, width, 3), (0.75, 0.5, 0.25), np.float32)
    demosaic.reconstruct(sampled(flat, pattern), pattern, module)
    seen = module.seen[-1]
    expected = sampled(np.broadcast_to(flat[0, 0], (*seen.shape, 3)), "RGGB" if pattern in PHASES else pattern)
    assert np.array_equal(seen, expected)


@pytest.mark.parametrize(("multiple", "side"), [(1, 500), (4, 500), (8, 504), (16, 512), (64, 512)])
def test_a_module_gets_no_more_padding_than_it_needs(multiple, side):
    demosaic.compare(scene(500, 500), module := Grey(multiple))
    assert [each.shape for each in module.seen] == [(side, side)]


def test_a_module_that_rounds_its_size_down_is_padded_too():
    rounding = Calling(lambda mosaic: mosaic[..., : mosaic.shape[2] // 16 * 16, :].expand(-1, 3, -1, -1))
    assert cpsnr(rounding) == cpsnr(grey)


@pytest.mark.parametrize("pattern", PHASES)
def test_a_module_gets_the_phase_that_it_declares(pattern):
    module, flat = Grey(8), np.full((31, 33, 3), (200, 100, 50), np.uint8)
    module.pattern = "GRBG"
    assert np.array_equal(demosaic.reconstruct(sampled(flat, pattern), pattern, module)[..., 0], sampled(flat, pattern))
    assert (module.seen[0][:2, :2] * 255).round().tolist() == [[100, 200], [50, 100]]
    with pytest.raises(demosaic.InputError, match="is for the pattern GRBG, and the pattern is X-Trans"):
        cpsnr(module, pattern="xtrans")


def test_a_module_is_scored_in_eval_mode_and_left_as_it_was():
    network = small_network()
    network[3].eval()
    state, modes = copy.deepcopy(network.state_dict()), [each.training for each in network.modules()]
    result = copy.deepcopy(network).eval()(torch.tensor(sampled(TRUTH) / 255).float()[None, None])[0]
    expected = demosaic.score(TRUTH, (result.permute(1, 2, 0) * 255).round().byte().numpy()).cpsnr
    network.register_forward_hook(lambda _module, _given, result: None if result.grad_fn is None else 1 / 0)
    rows = demosaic.compare([TRUTH] * 8, [network, network], threads=4)
    assert [row["cpsnr"] for row in rows] == pytest.approx([expected] * 16, abs=1e-3)
    assert [row["method"] for row in rows[:2]] == ["Sequential", "Sequential-2"]
    assert [each.training for each in network.modules()] == modes
    assert all(torch.equal(value, state[key]) for key, value in network.state_dict().items())


@pytest.mark.parametrize(
    "changed",
    [
        lambda network: network.double(),
        lambda network: network.half(),
        lambda network: network.bfloat16(),
        lambda network: torch.jit.script(network),
        lambda network: torch.jit.freeze(torch.jit.script(network.eval())),
        lambda network: torch.jit.trace(network.eval(), torch.zeros(1, 1, 8, 8)),
        pytest.param(lambda network: torch.compile(network, backend="eager"), marks=pytest.mark.slow),
        pytest.param(
            lambda network: torch.export.export(network.eval(), (torch.zeros(1, 1, 64, 96),)).module(),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_other_types_and_compiled_forms_score_the_same(changed):
    assert cpsnr(changed(small_network())) == pytest.approx(cpsnr(small_network()), abs=0.02)


def test_the_mosaic_and_sigma_go_to_the_device_of_the_weights():
    seen = []
    module = Calling(lambda mosaic, sigma: seen.extend([mosaic, sigma]) or torch.zeros(1, 3, *mosaic.shape[2:]))
    module.weight = nn.Parameter(torch.zeros(1, device="meta", dtype=torch.float64))
    cpsnr(module, noise=5)
    assert [(each.device.type, each.dtype) for each in seen] == [("meta", torch.float64)] * 2


@pytest.mark.slow
def test_a_compiled_module_is_padded_quietly(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("torch._subclasses.fake_tensor"), "handlers", [caplog.handler])
    network = nn.Sequential(nn.PixelUnshuffle(8), nn.PixelShuffle(8), small_network())
    assert cpsnr(torch.compile(network, backend="eager")) == pytest.approx(cpsnr(network))
    assert [record for record in caplog.records if record.levelno >= logging.ERROR] == []


def test_the_reason_for_a_failure_in_torchscript_is_given():
    with pytest.raises(demosaic.InputError, match="to have 2 channels"):
        cpsnr(torch.jit.script(nn.Conv2d(2, 3, 1)))


def test_a_class_is_instantiated():
    assert cpsnr(Grey) == cpsnr(grey)
    with pytest.raises(demosaic.UsageError, match=r"Calling\(\) raised TypeError.*give an instance"):
        cpsnr(Calling)


@pytest.mark.parametrize(
    ("forward", "words"),
    [
        (lambda mosaic: mosaic, r"returned shape \(1, 1, 256, 256\) .* and not \(1, 3, 256, 256\)"),
        (lambda mosaic: (mosaic, mosaic), "returned tuple, and not a tensor"),
        (lambda mosaic: mosaic.expand(-1, 3, -1, -1).byte(), "returned torch.uint8"),
        (lambda mosaic: mosaic.expand(-1, 3, -1, -1) * torch.nan, "returned NaN"),
        (lambda mosaic, sigma: nn.functional.pixel_unshuffle(mosaic, 16) * sigma.item() + 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_module_that_fails_is_explained_and_left_in_its_mode(forward, words):
    with pytest.raises(demosaic.InputError, match=f"array-1: Calling failed: it .*{words}"):
        cpsnr(module := Calling(forward))
    assert module.training


@pytest.mark.parametrize(
    "make",
    [
        Noisy,
        NoisyFloat,
        lambda: torch.jit.script(Noisy()),
        lambda: torch.jit.script(NoisyFloat()),
        lambda: nn.DataParallel(Noisy()),
        pytest.param(lambda: torch.compile(NoisyFloat(), backend="eager"), marks=pytest.mark.slow),
        lambda: Calling(lambda x, sigma: (x + sigma[:, None, None, None]).expand(-1, 3, -1, -1)),
        lambda: Calling(lambda x, sigma: torch.cat([x, sigma], 1).sum(1, keepdim=True).expand(-1, 3, -1, -1)),
        lambda: Calling(lambda x, sigma: (x + round(sigma, 8)).expand(-1, 3, -1, -1)),
    ],
)
def test_sigma_comes_in_the_form_that_the_module_takes(make):
    assert cpsnr(make(), noise=20) == pytest.approx(cpsnr(grey, noise=20), abs=1e-3)
    assert cpsnr(make()) == cpsnr(grey)


def test_torch_has_one_thread_only_while_it_is_timed():
    seen, before = [], torch.get_num_threads()
    module = Calling(lambda mosaic: seen.append(torch.get_num_threads()) or mosaic.expand(-1, 3, -1, -1))
    demosaic.compare([TRUTH] * 2, module, metrics="time", threads=2)
    assert (set(seen), torch.get_num_threads()) == ({1}, before)


def test_tensors_are_truths_too():
    stack = (torch.tensor(TRUTH) / 255).permute(2, 0, 1)[None].requires_grad_()
    assert demosaic.compare(stack, "gbtf") == demosaic.compare(TRUTH / np.float32(255), "gbtf")


@pytest.mark.slow
@pytest.mark.usefixtures("_in_a_folder_of_its_own")
def test_the_documented_file_compares_and_converts():
    source = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "compare.md").read_text(), re.DOTALL)[1]
    Path("net.py").write_text(source)
    exec(source.rpartition("net.load")[0], names := {})
    torch.save(names["net"].state_dict(), "net.pt")
    done = run("compare", write_png("a.png", TRUTH), "-m", "net.py:net:label=Ours", "--noise", 10, "--format", "csv")
    (row,) = csv.DictReader(io.StringIO(done.out))
    assert (row["method"], float(row["cpsnr"])) == ("Ours", pytest.approx(cpsnr(names["net"], noise=10), abs=1e-3))
    run(write_png("in.png", sampled(TRUTH)), "out.png", "-p", "RGGB", "-m", "net.py:net")
    assert np.array_equal(read_png("out.png"), demosaic.reconstruct(sampled(TRUTH), "RGGB", names["net"]))
