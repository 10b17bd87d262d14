"""DisORT++ and CDISORT on the benchmark's forest, each set up in advance and given every advantage found.

One direction stands for the narrow beam, and the last moment is zero, which turns off delta-M scaling:
with it they need more streams for this lobe.
"""

from __future__ import annotations

from collections.abc import Callable

import disortpp
import nanodisort
import numpy as np
from numpy_rivals import BEAM, LOBE, Array, gaussian_moments

_HALF_SPACE = 100.0


def _moments(alpha: float, streams: int) -> Array:
    lobe = gaussian_moments(LOBE, streams)
    return np.r_[1, alpha * lobe[1:] / lobe[0], 0]


def _loss_db(depth: Array, intensity: Array) -> Array:
    return -10 * np.log10(np.exp(-depth) + np.pi * BEAM**2 * intensity)


def disort_pp(albedo: float, alpha: float, depth: Array, streams: int) -> tuple[Callable[[], object], Array]:
    """The call to time, and the loss that it gives."""
    config = disortpp.DisortConfig(1, streams, streams)
    config.flags.use_lambertian_surface = config.flags.use_user_tau = config.flags.use_user_mu = True
    config.flags.intensity_corr_nakajima = config.flags.intensity_corr_buras = False
    config.num_user_tau, config.num_user_mu, config.num_phi = len(depth), 1, 1
    config.allocate()
    config.delta_tau, config.single_scat_albedo = [_HALF_SPACE], [albedo]
    config.phase_function_moments = [_moments(alpha, streams).tolist()]
    config.tau_user, config.mu_user, config.phi_user = depth.tolist(), [-np.cos(BEAM)], [0.0]
    config.bc.direct_beam_flux = config.bc.direct_beam_mu = 1.0
    solver = disortpp.DisortSolver()
    result = solver.solve(config)
    intensity = np.array([result.intensities(0, level, 0) for level in range(len(depth))])
    return lambda: solver.solve(config), _loss_db(depth, intensity)


def cdisort(albedo: float, alpha: float, depth: Array, streams: int) -> tuple[Callable[[], object], Array]:
    """The call to time, and the loss that it gives."""
    state = nanodisort.DisortState()
    state.nstr, state.nmom, state.nlyr, state.ntau, state.numu, state.nphi = (streams, streams, 1, len(depth), 1, 1)
    state.usrtau = state.usrang = state.lamber = state.quiet = True
    state.onlyfl = state.planck = state.intensity_correction = state.old_intensity_correction = False
    state.allocate()
    state.dtauc, state.ssalb = np.array([_HALF_SPACE]), np.array([albedo])
    state.pmom = _moments(alpha, streams)[:, None]
    state.utau, state.umu, state.phi = depth.copy(), np.array([-np.cos(BEAM)]), np.zeros(1)
    state.fbeam, state.umu0, state.phi0, state.albedo, state.fisot = 1.0, 1.0, 0.0, 0.0, 0.0
    state.solve()
    return state.solve, _loss_db(depth, np.array(state.uu).ravel())
