"""The symbols and names of units, which tell `12.5kg` from `12.5k`, and a row of units."""

import re

_PREFIXED = (
    "m g s N Pa J W Wh V A Hz K L l T F H C S B eV mol bar rad Nm Ohm ohm \u03a9 t cal Gy Sv"
)
_UNPREFIXED = (
    "% \u00b0 $ \u20ac \u00a3 h hr hrs min sec secs deg degC degF degree degrees rpm dB dBA dBi "
    "dBm ppm atm psi ksi kip kips lb lbs lbf lbm oz in inch inches ft feet mi mph kph kt knots hp "
    "gal Btu kgf ton tons tonne tonnes gram grams kilogram kilograms meter meters metre metres "
    "second seconds minute minutes hour hours day days year years newton newtons pascal pascals "
    "joule joules watt watts volt volts kelvin pound pounds percent dollars euros EUR USD GBP CAD "
    "CHF JPY units pu au Ha Ry hartree mm cm km kg kN kPa MPa GPa kW MW kWh"
)
_SIMPLE_UNIT = (
    rf"(?:\u00b0?[pnu\u00b5\u03bcmcdhkMGT]?(?:{'|'.join(_PREFIXED.split())})"
    rf"|(?i:{'|'.join(map(re.escape, _UNPREFIXED.split()))}))"
    r"(?![^\W\d\u00b2\u00b3])(?:(?:\^|\*\*)?-?[1-4]|[\u00b2\u00b3])?"
)
UNIT = re.compile(rf"(?:1?/)?{_SIMPLE_UNIT}(?:[-/*.\u00b7]{_SIMPLE_UNIT}){{0,5}}(?!\w)")
