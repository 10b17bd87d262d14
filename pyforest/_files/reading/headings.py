"""What a column's heading says that it holds, and in what unit. Logs may be in English, German, French or Spanish."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

from pyforest._core.units import length_unit

LEVEL, PATH_LOSS, PATH_GAIN = READINGS = ("level", "path-loss", "path-gain")
SLAB_KINDS = ("depth", "distance", "length", "loss", "angle", "azimuth", "power")
RSSI_RANK = 2
GUESS = 5
"""Headings of this rank could as well be a battery's level or a payload's length."""


def _any(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


def _among(heads: str, others: str) -> str:
    """One of the first words, with no others but the second."""
    rest = _any(f"{heads} {others} measured meas observed mean average avg median value in into of the at ghz mhz")
    return f"{rest}{{0,6}}{_any(heads)}{rest}{{0,6}}"


_UNITS = {"deg": "degs?|degrees?", "rad": "rads?|radians?", "mrad": "mrad", "dB": "db|decibels?", "dBm": "dbm"}
_UNITS |= {"dBW": "dbw", "dBuV": "dbuv", "Np": "np|nepers?", "linear": "lin(ear)?|ratio|percent|mw|watts?"}
_FILLERS = _any("in of the to de du des del la le l d en al der zum value wert valeur valor wgs dd decimal")
_FILLERS += "|grad|grados|degres"
_PLANTS = "vegetation veg foliage forest woodland wood canopy trees? stand"
_EXCESS = f"{_PLANTS} excess extra additional"
_POINTING = "rx receiver antenna pointing scan off axis boresight offset rotation"
_LOSS = "loss(?:es)? attenuation atten attn att"
_WHOLE_PATH = "path propagation transmission basic free"
_MEASURED = _any("measured meas real mean average avg median gemessen(?:e[rs]?)? mesuree? medid[oa] moyen(?:ne)?")
_RADIO = _any(f"{_MEASURED} rx received? receiver packet pkt last lora lte nr ss wifi gateway gw channel serving")
_ENDS = {
    "base": _any("gateway gw gtw base basestation bs cell site tower station basis passerelle rxmetadata rxinfo"),
    "tx": _any("tx sender transmitter source src node device tracker emetteur emisor transmisor"),
    "rx": _any("rx receiver recv ue mobile my empfanger empfaenger recepteur receptor"),
}
_END = _any(" ".join(_ENDS.values()))
_FIX = _any("gps gnss pos position location loc utm geo geogr geographische coord coordinate koordinate coordenada")
_AXES = {
    "latitude": _any("lat(?:itude?)?[ie]? breite breitengrad"),
    "longitude": _any("(?:lon|lng|long|longitude?)[ie]? la?e?nge la?e?ngengrad"),
    "x": _any("x easting east ostwert rechtswert ost est este abscisse"),
    "y": _any("y northing north nordwert hochwert nord norte ordonnee"),
}
_RECEIVED = _any(
    "(?:rx|received?|recv)(?:signal)?(?:power|pwr|level|lev|strength) prx signal(?:strength|level|power) "
    "empfangs(?:pegel|leistung|starke|staerke) signal(?:starke|staerke|pegel) "
    "(?:puissance|niveau)(?:signal)?(?:recue?|reception|signal) "
    "(?:potencia|nivel|intensidad)(?:senal)?(?:recibid[oa]|recepcion|senal)"
)
_PATH_LOSS = _any(
    "(?:path|propagation|transmission|basictransmission)loss "
    "(?:pfad|strecken|funkfeld|ausbreitungs)(?:verlust|dampfung|daempfung) "
    "(?:pertes?|affaiblissement|attenuation)(?:trajet|parcours|propagation) "
    "(?:perdidas?|atenuacion)(?:por)?(?:trayecto|trayectoria|propagacion)"
)
_GAIN = _any("(?:path|channel)gain pfadgewinn gain(?:trajet|parcours) ganancia(?:trayecto|trayectoria)")
_LINK = _any(f"{_MEASURED} {_END} from link path gps 2d 3d horizontal")
_NAME = _any("id name addr eui nom nombre")
_SENDER = _any("sender from tx transmitter source src absender emetteur emisor transmisor")

# A kind, its rank, and the heading's words run together, less units, numbers and fillers. The lowest rank is taken.
_HEADINGS = [
    ("depth", 0, _among("depths?", f"{_PLANTS} penetration path d z")),
    ("length", 0, _among("length z", f"{_PLANTS} path")),
    ("loss", 0, _among(f"{_LOSS} excess", f"{_EXCESS} path signal")),
    ("angle", 0, _among("angles? theta", f"{_POINTING} az azimuth")),
    ("azimuth", 0, _among("azimuth az", _POINTING)),
    ("power", 0, _among("power level signal", "received rx relative rel normali[sz]ed total")),
    (PATH_LOSS, 0, f"{_MEASURED}?{_PATH_LOSS}{_MEASURED}?(?:db)?|pl{_MEASURED}|{_MEASURED}pl"),
    (PATH_GAIN, 0, f"{_MEASURED}?{_GAIN}{_MEASURED}?(?:db)?"),
    (LEVEL, 1, f"{_RADIO}{{0,3}}rsrp{_RADIO}?(?:dbm)?"),
    (LEVEL, GUESS, "(?:lte|nr)rssi"),  # The whole band's power, which a bare "level" beside it is not
    (LEVEL, RSSI_RANK, f"{_RADIO}{{0,3}}(?:rssi|rss|rsl){_RADIO}?(?:dbm)?"),
    (LEVEL, 3, f"{_RADIO}?{_RECEIVED}{_MEASURED}?(?:dbm)?"),
    (LEVEL, GUESS, f"{_MEASURED}?" + _any("level signal power pr pegel leistung niveau puissance nivel potencia")),
    (PATH_LOSS, GUESS + 1, "pl(?:db)?"),
    ("snr", 0, f"{_RADIO}{{0,3}}l?snr{_RADIO}?(?:db)?"),
    ("distance", 0, f"{_LINK}{{0,2}}{_any('distance dist entfernung abstand distanz distancia')}{_LINK}{{0,2}}"),
    ("distance", GUESS, _any("d range separation reichweite portee alcance")),
    ("sender", 0, f"(?:gateway|gw|gtw|cell){_NAME}|gateway"),
    ("sender", 1, f"{_SENDER}(?:node)?(?:id)?"),
    ("sender", 2, _any(f"{_SENDER}{_NAME} (?:node|device|dev|knoten|noeud|nodo){_NAME}? pci bssid")),
    ("receiver", 0, f"{_ENDS['rx']}(?:node)?{_NAME}|receiver|rxnode"),
    ("fix", 0, "(?:gps|gnss|has)?fix(?:quality|valid)?|(?:gps|gnss)valid"),
    ("precision", 0, "precisionbits"),
    ("hops", 0, "hops(?:away)?|hopcount"),
    ("frequency", 0, _any("freq frequency frequenz frequence frecuencia") + "(?:[kmg]?hz)?"),
    ("tx_power", 0, _any("(?:tx|transmit)(?:power|pwr) ptx eirp sendeleistung")),
    *((axis, 0, f"{_FIX}?(?:({_END})?{_FIX}?{name}|{name}{_FIX}?({_END})){_FIX}?") for axis, name in _AXES.items()),
]
LOG_KINDS = tuple({kind for kind, _, _ in _HEADINGS} - set(SLAB_KINDS) | {"distance"})
# What a heading mentions, wherever among its words.
_MENTIONS = {
    "excess": rf"\b{_any(_EXCESS)}{_any(_LOSS)}?\b",
    "path loss": rf"\b(rssi|rsr[pq]|rss|rsl|pl|fspl)\b|^(?!.*\b{_any(_EXCESS)})(?=.*\b{_any(_WHOLE_PATH)}).*"
    rf"(loss|\b{_any(_LOSS)})\b",
    "direction": r"^(?!.*(\b(lat|lon|temp|wind)|width|phase|\bdeg [cfk]\b)).*"
    r"(\b(angle|(ang|phi|degs?|degrees?|m?rads?|radians?)\b|φ)|azimuth|theta|bearing|pointing|direction|off axis)",
    "level": r"rssi|rsrp|\b(prx|rx ?(pwr|power|lev|level))\b",
    "noise": r"\b(snr|sinr|noise)\b",
    "sent power": r"\b(eirp|erp|ptx|(tx|transmit|transmitted) ?(pwr|power|dbm))\b",
    "packets": r"packet|\b(pkts?|pings?|frames|sent|lost|dropped|acks?|acked|pdr|prr|plr)\b|^per$|^[tr]x count",
    "label": r"\b(date|datum|day|time|zeit|version|firmware|id|no|nr|lat|lon|lng|latitude|longitude)\b",
    "other scale": r"\b(db[uμ]v?|dbfs|[munμ]?w|watts?|[muμ]?v|percent|asu|linear|lin|raw)\b",
}
_LEADING = _any(f"{_EXCESS} {_WHOLE_PATH} {_POINTING} measured penetration received relative")
_BEFORE_UNIT = r"(\w*(?:depth|distance|range|loss|attenuation|angle|theta|azimuth|power|level|signal))(\w+)"
_LONGEST = 200


@dataclass(frozen=True)
class Heading:
    """A heading, understood as far as it can be."""

    text: str = ""
    kinds: dict[str, int] = field(default_factory=dict)
    """What it may hold, each with its rank: kinds of `_HEADINGS`, or else "path loss" or "direction"."""
    end: str = ""
    """For a coordinate: "tx", "rx", "base", or empty if it names no end of the link."""
    units: tuple[str, ...] = ()
    unknown_unit: str | None = None
    """Text in brackets that names no known unit."""
    mentions: frozenset[str] = frozenset()

    def __str__(self) -> str:
        return repr(self.text[:60])

    def is_named(self, name: str) -> bool:
        """Whether a user means this heading, leaving aside case, punctuation and the unit."""
        own, given = words_in(self.text), "".join(words_in(name))
        return bool(given) and given in ("".join(own), "".join(word for word in own if not _unit(word)))


def words_in(text: str) -> list[str]:
    """Lower-case words without their accents, with those of excessLoss and LOSSDB parted."""
    text = re.sub("[°º˚]", " deg ", text[:_LONGEST]).replace("%", " percent ").replace("θ", " theta ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKD", text).replace("dB", " db"))
    words: list[str] = []
    for word in re.findall(r"[23]d\b|[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", text).casefold().replace("_", " ")):
        joined = re.fullmatch(_BEFORE_UNIT, word)
        words += joined.groups() if joined and _unit(joined[2]) else [word]
    return [*words[:-1], "inch"] if words[-1:] == ["in"] and len(words) > 1 else words


@lru_cache(maxsize=4096)
def _unit(word: str) -> str | None:
    named = (unit for unit, spellings in _UNITS.items() if re.fullmatch(spellings, word))
    return None if word == "in" else length_unit(word) or next(named, None)


@lru_cache(maxsize=4096)
def unit_named(text: str) -> str | None:
    """The unit, if the text is one unit and nothing else."""
    words = words_in(text)
    return length_unit(text) or (_unit(words[0]) if len(words) == 1 else None)


def units_in(text: str) -> list[str]:
    """Every unit that a line of any length mentions. DM is more often someone's initials."""
    return [unit for unit in map(_unit, re.findall(r"[a-z]+", text.lower())) if unit and unit != "dm"]


@lru_cache(maxsize=4096)
def understand(text: str) -> Heading:
    """The meaning of one heading."""
    plain = re.sub(r"(?i)(?<![a-z])(over|above|re|relative.to).free.?space", "excess", text[:_LONGEST])
    words = words_in(plain)
    units = tuple(dict.fromkeys(filter(None, map(_unit, words))))
    if (scaled := re.search(r"[(\[]\s*([x×]?\s*\d[\d.,/^e-]*\s*(\w+))\s*[)\]]", plain)) and unit_named(scaled[2]):
        units = (scaled[1],)  # 0.1 dB is a unit of its own, which no column takes.
    mentions = frozenset(name for name, pattern in _MENTIONS.items() if re.search(pattern, " ".join(words)))
    kinds, end = _kinds(plain)
    bracketed = re.search(r"[(\[{]([^()\[\]{}]*)[)\]}]", plain)
    if bracketed and not kinds:  # What is in the brackets is then judged as a unit.
        outside = _kinds(re.sub(r"[(\[].*", "", plain) if units else plain.replace(bracketed[0], " "))[0]
        kinds = {kind: rank for kind, rank in outside.items() if kind in (["distance"] if units else SLAB_KINDS)}
    is_direction = "direction" in mentions and not kinds
    if "." in plain and not kinds:  # The keys of inner objects are joined by dots, as in gateway.location.latitude.
        *parents, key = plain.split(".")
        kinds, end = _kinds(key)
        kinds = {k: rank for k, rank in kinds.items() if rank < GUESS and k in LOG_KINDS and k not in ("x", "y")}
        names = (name for parts in map(words_in, parents) for name in ("".join(parts), *parts))
        end = end or next(filter(None, map(_end_named, names)), "")
    if "path loss" in mentions:
        kinds = {kind: rank for kind, rank in kinds.items() if kind != "loss"} | {"path loss": 0}
    elif is_direction:
        kinds["direction"] = 0
    return Heading(text, kinds, end, units, bracketed[1] if bracketed and not units else None, mentions)


def _kinds(text: str) -> tuple[dict[str, int], str]:
    words = [word for word in words_in(text) if not word.isdigit() and not _unit(word)]
    joined = "".join(word for word in words if words == ["d"] or not re.fullmatch(_FILLERS, word))
    kinds, end = dict[str, int](), ""
    for kind, rank, pattern in _HEADINGS:
        if kind not in kinds and (found := re.fullmatch(pattern, joined if kind in LOG_KINDS else "".join(words))):
            kinds[kind], end = rank, _end_named("".join(found.groups("")))
    return kinds, end


def _end_named(word: str) -> str:
    return next((end for end, pattern in _ENDS.items() if re.fullmatch(f"{pattern}s?", word)), "")


def is_reading(text: str) -> bool:
    """Whether a heading is that of a received level, a path loss or a path gain."""
    return not understand(text).kinds.keys().isdisjoint(READINGS)


def group_words(words: list[str]) -> list[str]:
    """The headings in a line that blanks alone divide, such as "Depth (m) Excess loss (dB)"."""
    groups: list[str] = []
    is_open = False
    for word in words:
        is_joined = groups and (is_open or word[:1] in "([{/" or unit_named(word))
        groups.append(f"{groups.pop()} {word}" if is_joined else word)
        is_open = bool(re.fullmatch(f"{_LEADING}|in|/", word.casefold()))
    return groups
