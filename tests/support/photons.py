"""A photon Monte Carlo of the transport equation, with path lengths. It shares nothing with the package."""

import numpy as np
from disort import half_width

LIGHT_M_PER_NS = 0.299792458


def arrivals(forest, depth_m, beamwidth_deg, photons, seed):
    """The photon, received power and delay in ns of each crossing of the receiver's plane."""
    generator = np.random.default_rng(seed)
    angles = np.linspace(0, min(6 * half_width(forest.lobe_width_deg), np.pi), 4001)
    density = np.sin(angles) * np.exp(-((angles / half_width(forest.lobe_width_deg)) ** 2))
    cumulative = np.r_[0, np.cumsum(density[1:] + density[:-1])]

    photon, z, path, mu = np.arange(photons), np.zeros(photons), np.zeros(photons), np.ones(photons)
    found = []
    while photon.size:
        flight = generator.exponential(1 / forest.extinction_per_m, photon.size)
        end = z + mu * flight
        crossed = (z < depth_m) != (end < depth_m)
        slope = mu[crossed]
        gain = np.exp(-((np.arccos(slope) / half_width(beamwidth_deg)) ** 2))
        excess = path[crossed] + (depth_m - z[crossed]) / slope - depth_m
        found.append((photon[crossed], gain / np.abs(slope), np.maximum(excess, 0) / LIGHT_M_PER_NS))

        alive = (end > 0) & (end < forest.thickness_m) & (generator.random(photon.size) < forest.albedo)
        photon, z, path, mu = photon[alive], end[alive], (path + flight)[alive], mu[alive]
        turn = np.interp(generator.random(photon.size) * cumulative[-1], cumulative, angles)
        azimuth = generator.uniform(0, 2 * np.pi, photon.size)
        deflected = mu * np.cos(turn) + np.sqrt(1 - mu**2) * np.sin(turn) * np.cos(azimuth)
        in_lobe = generator.random(photon.size) < forest.forward_fraction
        mu = np.clip(np.where(in_lobe, deflected, generator.uniform(-1, 1, photon.size)), -1, 1)
    return [np.concatenate(column) for column in zip(*found, strict=True)]
