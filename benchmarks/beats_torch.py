"""The beat network on torch, and the loop that fits it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch  # pyright: ignore[reportMissingImports]

from wearwatch.quality.arrays import Floats
from wearwatch.quality.beats.band import Band
from wearwatch.quality.beats.network import FRAME, GUESS_LAG, VERDICT_LAG

from .beats_clips import Clips
from .beats_hearts import TICKS, Clip
from .beats_network import forward

_BATCH = 12
_NEAR, _FAR = 12, 21
"""A frame within _NEAR ticks of a beat should say yes, and one beyond _FAR no."""


class _Past(torch.autograd.Function):
    """Delayed copies. Left to autograd, their gradient takes most of a fit's time."""

    @staticmethod
    def forward(ctx: Any, x: torch.Tensor, lags: Sequence[int]) -> torch.Tensor:
        ctx.lags, reach = lags, max(lags)
        padded = torch.nn.functional.pad(x, (0, 0, reach, 0))
        return torch.cat([padded[:, reach - lag : reach - lag + x.shape[1]] for lag in lags], -1)

    @staticmethod
    def backward(ctx: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor, None]:
        parts = gradients[0].chunk(len(ctx.lags), -1)
        total = torch.zeros(parts[0].shape)
        for lag, part in zip(ctx.lags, parts, strict=True):
            total[:, : total.shape[1] - lag] += part[:, lag:]
        return total, None


class TorchLayers:
    """`Layers` for whole (clip, time, channel) batches. Weights are made at their first use."""

    xp = torch

    def __init__(self) -> None:
        self.weights: dict[str, torch.Tensor] = {}

    def dense(self, name: str, x: torch.Tensor, width: int, *, bias: bool = True) -> torch.Tensor:
        if name not in self.weights:
            size = (0.3 if name.endswith("_out") or width <= 2 else 1) / x.shape[-1] ** 0.5
            self.weights[name] = (size * torch.randn(x.shape[-1], width)).requires_grad_()
            if bias:
                self.weights[f"{name}_bias"] = torch.zeros(width, requires_grad=True)
        return torch.nn.functional.linear(x, self.weights[name].T, self.weights.get(f"{name}_bias"))

    def past(self, name: str, x: torch.Tensor, lags: Sequence[int]) -> torch.Tensor:
        return _Past.apply(x, lags)

    def mean(self, name: str, x: torch.Tensor, keep: float) -> torch.Tensor:
        fade = keep ** torch.arange(x.shape[1])[:, None]
        return torch.cumsum(x / fade, 1) * ((1 - keep) * fade)

    def rectify(self, x: torch.Tensor) -> torch.Tensor:
        return x.relu()

    def fixed(self, x: torch.Tensor) -> torch.Tensor:
        return x.detach()


class _Muon:
    """Momentum whose step is made nearly orthogonal (Jordan et al. 2024), for all matrices at once.

    torch's own takes them one by one, which for matrices this small costs a fifth of the fit.
    """

    def __init__(self, matrices: Sequence[torch.Tensor]) -> None:
        self._matrices = matrices
        self._momentum = torch.zeros(len(matrices), *np.max([m.shape for m in matrices], axis=0))

    @torch.no_grad()
    def step(self, rate: float) -> None:
        x = torch.zeros_like(self._momentum)
        for slot, matrix in zip(x, self._matrices, strict=True):
            slot[: matrix.shape[0], : matrix.shape[1]] = matrix.grad
            matrix.grad = None
        x = x.lerp(self._momentum.lerp_(x, 0.05), 0.95)
        x /= x.norm(dim=(1, 2), keepdim=True) + 1e-9
        for _ in range(5):
            gram = x.mT @ x
            x = 3.4445 * x + x @ (2.0315 * gram @ gram - 4.775 * gram)
        for slot, matrix in zip(x, self._matrices, strict=True):
            rows, columns = matrix.shape
            matrix -= rate * (max(1, rows / columns) ** 0.5 * slot[:rows, :columns] + 0.02 * matrix)


def fit(clips: Clips, steps: int, seed: int) -> dict[str, np.ndarray]:
    """Fits a new network, and returns its weights."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    layers = TorchLayers()
    forward(layers, torch.zeros(1, TICKS))
    weights = list(layers.weights.values())
    muon = _Muon([w for w in weights if w.ndim == 2 and w.shape[1] > 2])
    adam = torch.optim.Adam([w for w in weights if w.ndim == 1 or w.shape[1] <= 2], fused=True)
    running = 0.0
    for step, (filtered, guessed, judged) in zip(range(steps), _batches(clips), strict=False):
        guess, verdict = forward(layers, filtered)
        loss = _loss(verdict, judged) + 0.3 * _loss(guess, guessed)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights, 0.5, foreach=True)
        pace = min((step + 1) / 50, 1 - step / steps)
        muon.step(0.009 * pace)
        adam.param_groups[0]["lr"] = 0.003 * pace
        adam.step()
        adam.zero_grad()
        running += loss.item()
        if step % 500 == 499:
            print(f"step {step + 1} of {steps}: loss {running / 500:.4f}", flush=True)
            running = 0.0
    return {name: weight.detach().numpy() for name, weight in layers.weights.items()}


def _batches(clips: Clips) -> Iterator[tuple[torch.Tensor, torch.Tensor, torch.Tensor]]:
    """Filtered clips and their two sets of offsets. Each clip comes again later, inverted."""
    while True:
        kept = []
        for _ in range(200):
            batch = [clips.draw() for _ in range(_BATCH)]
            parts = (
                [Band().push(clip.signal) for clip in batch],
                [_offsets(clip, GUESS_LAG) for clip in batch],
                [_offsets(clip, VERDICT_LAG) for clip in batch],
            )
            filtered, guessed, judged = (torch.from_numpy(np.array(p, np.float32)) for p in parts)
            kept.append((-filtered, guessed, judged))
            yield filtered, guessed, judged
        yield from kept


def _offsets(clip: Clip, lag: int) -> Floats:
    """Ticks from each frame to the nearest beat, or NaN where the clip has no labels."""
    centres = np.arange(0, TICKS, FRAME) - lag
    beats = np.concatenate([[-TICKS], clip.beats, [2 * TICKS]])
    offsets = beats[np.searchsorted((beats[1:] + beats[:-1]) / 2, centres)] - centres
    return np.where(clip.unknown[centres.clip(0)] & (centres >= -_FAR), np.nan, offsets)


def _loss(answer: torch.Tensor, offsets: torch.Tensor) -> torch.Tensor:
    """Cross-entropy of the log odds, plus the error of the offset where the answer has one."""
    functional = torch.nn.functional
    distance = offsets.abs()
    yes, no = (distance <= _NEAR).float(), (distance > _FAR).float()
    loss = functional.binary_cross_entropy_with_logits(answer[..., 0], yes, yes + no)
    if answer.shape[-1] == 1:
        return loss
    frames = offsets.nan_to_num() / FRAME
    errors = functional.smooth_l1_loss(answer[..., 1], frames, reduction="none", beta=0.2)
    return loss + 0.3 * (errors * (distance <= _FAR)).mean()
