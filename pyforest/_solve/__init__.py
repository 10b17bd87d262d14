"""The power at places: by the wave, local scatter, the bounce, the walks and the troposphere."""
