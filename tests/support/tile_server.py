"""Synthetic tiles, laid out as the public ones are, on a loopback server that answers range requests."""

import functools
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import rasterio

CELLS = 1200


def elevation_m(latitude, longitude):
    """Mountains in the Alps. Elsewhere there are hills, and south of 50 degrees north a sea lies west of 9 west."""
    waves = 2 + np.sin(2 * np.pi * 25 * longitude) + np.cos(2 * np.pi * 35 * latitude)
    inland = np.where((longitude > -20) & (longitude < 0), np.clip((longitude + 8.995) * 50, 0, 1), 1)
    return np.where((longitude > 5) & (longitude < 15), 500 + 250 * waves, (10 + 12 * waves) * inland)


def cover(latitude, longitude):
    kinds = np.select(
        [np.sin(500 * longitude) * np.sin(700 * latitude) > 0.9, np.sin(190 * latitude) > 0], [50, 10], 30
    )
    return np.where(elevation_m(latitude, longitude) > 0, kinds, 80)


@functools.cache
def tile(path):
    """None over the open sea."""
    north_south, row, east_west, column = re.search(r"([NS])(\d\d)(?:_00_)?([EW])(\d{3})", path).groups()
    south, west = int(row) * (1 if north_south == "N" else -1), int(column) * (1 if east_west == "E" else -1)
    size, formula, dtype = (1, elevation_m, "float32") if "DSM" in path else (3, cover, "uint8")
    if -20 <= west < -9:
        return None
    step, shift = size / CELLS, 0.5 * (size == 1)  # Copernicus has a cell's centre on the corner.
    along = step * (np.arange(CELLS) + 0.5 - shift)
    values = formula(south + size - along[:, np.newaxis], west + along).astype(dtype)
    place = rasterio.Affine(step, 0, west - shift * step, 0, -step, south + size + shift * step)
    form = {"driver": "GTiff", "width": CELLS, "height": CELLS, "count": 1, "tiled": True}
    with rasterio.MemoryFile() as memory:
        with memory.open(dtype=dtype, crs="EPSG:4326", transform=place, **form) as file:
            file.write(values, 1)
        return memory.read()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        content, asked = tile(self.path), re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        first, last = map(int, asked.groups()) if asked else (0, len(content or b"") - 1)
        if (status := self.server.fault(self.path, first) or (content is None and 404)) == "drop":
            return
        if status:
            self.send_error(status)
            return
        body = content[first : last + 1]
        self.send_response(206 if asked else 200)
        self.send_header("Content-Length", len(body))
        self.send_header("Content-Range", f"bytes {first}-{first + len(body) - 1}/{len(content)}")
        self.end_headers()
        if self.command == "GET":
            self.server.sent += self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """Its `fault`, a function of the path and the first byte, may give a status or "drop"."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.fault, server.sent, server.url = lambda *_: None, 0, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
