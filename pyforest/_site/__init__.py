"""What is there: stands, rasters, profiles, soil, water, air and antennas."""
