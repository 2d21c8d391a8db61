"""Trains the network with torch. Forecasting never imports this module."""

from functools import cache
from typing import Any

import numpy as np
import torch
from torch import nn

from hydroarena_plugins.lstm.episodes import BATCH, TURNS, Batch, Episodes
from hydroarena_plugins.lstm.features import N_INPUTS, SIGNATURES

UNITS = 128
_EMBEDDING = 18
_SIGNATURE_NOISE = 0.15  # standard deviations; it keeps the network from recognising a basin
_MATRIX_RATE, _OTHER_RATE = 0.004, 0.002
# A member that learns from blurred weather is also held back by more decay, and by leaving out a
# share of its recurrent weights at each step (Merity et al. 2018).
_DECAY, _BLURRED_DECAY, _BLURRED_DROPOUT = 0.04, 0.08, 0.04
_BLURRED_SEEDS = 1000  # so that no two members start alike
_AVERAGED = 0.02  # the share of the steps that the moving average of the weights spans

State = tuple[torch.Tensor, torch.Tensor]


class Network(nn.Module):
    """An LSTM that reads each day's inputs beside an embedding of the basin's signatures."""

    centre: torch.Tensor
    scale: torch.Tensor

    def __init__(self, units: int = UNITS, dropout: float = 0.0) -> None:
        super().__init__()
        self.dropout = dropout
        self.register_buffer("centre", torch.zeros(len(SIGNATURES)))
        self.register_buffer("scale", torch.ones(len(SIGNATURES)))
        self.first = nn.Linear(len(SIGNATURES), 64)
        self.second = nn.Linear(64, _EMBEDDING)
        self.lstm = nn.LSTM(N_INPUTS + _EMBEDDING, units)
        self.head = nn.Linear(units, 1)
        with torch.no_grad():
            # The cells start with memories of 2 to 200 days.
            memory = torch.linspace(0, np.log(200), units)
            self.lstm.get_parameter("bias_hh_l0")[: 2 * units] = torch.cat([-memory / 2, memory])
            self.head.bias.fill_(0.3)

    def forward(
        self, inputs: torch.Tensor, signatures: torch.Tensor, state: State | None = None
    ) -> tuple[torch.Tensor, State]:
        """Return the root of the relative flow for each day and basin, and the last state."""
        standard = ((signatures - self.centre) / self.scale).clamp(-4, 4)
        if self.training:
            standard = standard + _SIGNATURE_NOISE * torch.randn_like(standard)
        embedding = self.second(torch.tanh(self.first(standard))).expand(len(inputs), -1, -1)
        recurrent = self.lstm.get_parameter("weight_hh_l0")
        thinned = {"weight_hh_l0": nn.functional.dropout(recurrent, self.dropout, self.training)}
        with torch.autocast("cpu", torch.bfloat16, enabled=self.training and _has_bfloat16()):
            hidden, last = torch.func.functional_call(
                self.lstm, thinned, (torch.cat([inputs, embedding], dim=-1), state)
            )
        return nn.functional.softplus(self.head(hidden.float())[..., 0]), last


class Training:
    """One network's training of `steps` steps, which can be saved and resumed after any step."""

    def __init__(self, episodes: Episodes, signatures: np.ndarray, steps: int, member: int) -> None:
        """Start training one member. `signatures` has a row for each basin.

        Members are numbered among those with the same kind of episodes. Each has its own initial
        weights and batches.
        """
        member += _BLURRED_SEEDS * episodes.blurred
        self._decay = _BLURRED_DECAY if episodes.blurred else _DECAY
        self.steps, self.step, self._episodes = steps, 0, episodes
        self._first = member * steps
        torch.manual_seed(episodes.seed + member)
        self._network = Network(dropout=_BLURRED_DROPOUT * episodes.blurred)
        self.average = Network().eval().requires_grad_(False)
        self._network.centre[:] = torch.tensor(signatures.mean(axis=0))
        self._network.scale[:] = torch.tensor(signatures.std(axis=0) + 0.02)
        self._network.scale[SIGNATURES.index("presence of temperature")] = 0.5
        self.average.load_state_dict(self._network.state_dict())
        self._matrices = [p for p in self._network.parameters() if p.ndim == 2 and len(p) > 1]
        self._momenta = [torch.zeros_like(matrix) for matrix in self._matrices]
        others = [p for p in self._network.parameters() if p.ndim == 1 or len(p) == 1]
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.99))
        self._states = torch.zeros(TURNS, 2, 1, BATCH, UNITS)

    def advance(self) -> float:
        """Take one optimisation step, and return its loss."""
        torch.default_generator.manual_seed(self._first + self.step)
        batch = self._episodes.batch(self._first + self.step)
        states = self._states[self.step % TURNS]
        hidden, cells = states * torch.from_numpy(batch.kept)[:, None]
        roots, last = self._network(
            torch.from_numpy(batch.inputs), torch.from_numpy(batch.signatures), (hidden, cells)
        )
        loss = _loss(roots, batch)
        self._network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self._network.parameters(), 0.5, error_if_nonfinite=True)
        with torch.no_grad():
            states.copy_(torch.stack(last))
            self._descend()
            share = 1 / max(min(_AVERAGED * self.steps, self.step / 4), 1)
            pairs = zip(self.average.parameters(), self._network.parameters(), strict=True)
            for mean, weights in pairs:
                mean.lerp_(weights, share)
        self.step += 1
        return loss.item()

    def _descend(self) -> None:
        """Update the weight matrices by Muon (Jordan et al. 2024), and the other weights by Adam.

        torch's own Muon works in bfloat16, which most processors have to emulate.
        """
        pace = min((self.step + 1) / 100, 1) * (1 - self.step / self.steps)
        self._adam.param_groups[0]["lr"] = _OTHER_RATE * pace
        self._adam.step()
        for matrix, momentum in zip(self._matrices, self._momenta, strict=True):
            assert matrix.grad is not None
            momentum.lerp_(matrix.grad, 0.05)
            direction = _orthogonal(matrix.grad.lerp(momentum, 0.95))
            matrix.mul_(1 - _MATRIX_RATE * pace * self._decay)
            matrix.sub_(direction, alpha=_MATRIX_RATE * pace * 0.2 * max(matrix.shape) ** 0.5)

    def state(self) -> dict[str, Any]:
        return {
            "step": self.step,
            "network": self._network.state_dict(),
            "average": self.average.state_dict(),
            "adam": self._adam.state_dict(),
            "momenta": self._momenta,
            "states": self._states,
        }

    def resume(self, state: dict[str, Any]) -> None:
        self.step, self._momenta, self._states = state["step"], state["momenta"], state["states"]
        self._network.load_state_dict(state["network"])
        self.average.load_state_dict(state["average"])
        self._adam.load_state_dict(state["adam"])


@cache
def _has_bfloat16() -> bool:
    """True if the processor computes in bfloat16 itself, which makes training a third faster."""
    # Older versions of torch cannot say.
    capabilities: dict[str, Any] = getattr(torch.cpu, "get_capabilities", dict)()
    return bool(capabilities.get("avx512_bf16"))


def _loss(roots: torch.Tensor, batch: Batch) -> torch.Tensor:
    """Score the flow much as NSE does, and add a term on its root for the sake of low flows."""
    flow, weights = torch.from_numpy(batch.flow), torch.from_numpy(batch.weights)
    spread, root_spread = torch.from_numpy(batch.spreads).T + 0.05
    floods = nn.functional.huber_loss(roots**2 / spread, flow / spread, reduction="none", delta=2)
    low_flows = ((roots - flow.sqrt()) / root_spread) ** 2
    return ((2 * floods + 0.3 * low_flows) * weights).mean()


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """Bring all singular values near 1, by five Newton-Schulz iterations."""
    tall = matrix.shape[0] > matrix.shape[1]
    wide = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        square = wide @ wide.T
        wide = 3.4445 * wide + (-4.775 * square + 2.0315 * square @ square) @ wide
    return wide.T if tall else wide
