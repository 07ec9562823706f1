import numpy as np
from scipy.integrate import cumulative_trapezoid

RISES = {
    "clothoid": lambda t: t,
    "bloss": lambda t: t * t * (3 - 2 * t),
    "cosine": lambda t: np.sin(np.pi * t / 2) ** 2,
    "sinusoid": lambda t: t - np.sinc(2 * t) * t,
    "biquadratic": lambda t: 2 * t * t - np.clip(2 * t - 1, 0, 1) ** 2,
    "weinerBogen": lambda t: t**4 * (35 + t * (-84 + t * (70 - 20 * t))),
}
CURVE = [(100, 0, 0), (60, 0, 1 / 300), (120, 1 / 300, 1 / 300), (80, 1 / 300, 0), (90, 0, 0)]
START, BEARING = 500_000 + 3_400_000j, np.radians(40.5)


def truth(elements=CURVE, kind="clothoid", sway=0.0):
    """Functions of the length: the point, and the bearing."""
    t, runs, bends, start = np.linspace(0, 1, 4001), [], [], 0
    for length, first, last in elements:
        rise = RISES[kind](t)
        swing = np.sign(last - first) * sway * np.gradient(np.gradient(rise, t), t) / length**2
        runs.append(start + length * t)
        bends.append(first + (last - first) * rise - swing)
        start += length
    run = np.concatenate(runs)
    bearing = BEARING + cumulative_trapezoid(np.concatenate(bends), run, initial=0)
    place = START + cumulative_trapezoid(1j * np.exp(-1j * bearing), run, initial=0)
    return lambda s: np.interp(s, run, place), lambda s: np.interp(s, run, bearing)


def elements(bearing="40°30′00″", slip=0.0, hand="右"):
    place, ends = truth()[0], np.cumsum([length for length, *_ in CURVE])
    lines = [["起点桩号", "起点X", "起点Y", "起点方位角", "长度", "起点半径", "终点半径", "转向", "终点X", "终点Y"]]
    for (length, *bends), end in zip(CURVE, ends):
        start = ["DK1+000", START.imag, START.real, bearing] if end == 100 else [1000 + end - length, "", "", ""]
        radii = [1 / bend if bend else "∞" for bend in bends]
        listed = round(place(end).imag + slip * (end == 280), 3), round(place(end).real, 3)
        lines.append([*start, length, *radii, hand * any(bends), *listed])
    return lines


def ifc(path, kind="bloss", name="BLOSSCURVE", ahead=5000.0, scale=1.0):
    """In millimetres and degrees, about a local origin that is turned by a right angle."""
    place, bearing = truth(CURVE, kind, 1.8 * 0.12 / 1.5 * (kind == "weinerBogen"))
    lines = []

    def add(text):
        lines.append(f"#{len(lines) + 1} =\n {text};")
        return f"#{len(lines)}"

    def nest(whole, parts):
        add(f"IFCRELNESTS('',$,$,$,{whole},({', '.join(parts)}))")
        return whole

    def layout(which, segments, more=""):
        parts = [
            add(f"IFCALIGNMENTSEGMENT('',$,$,$,$,$,$,{add(f'IFCALIGNMENT{which}SEGMENT($,$,{s})')})") for s in segments
        ]
        return nest(add(f"IFCALIGNMENT{which}('',$,$,$,$,$,${more})"), parts)

    def referent(distance, **values):
        at = add(f"IFCPOINTBYDISTANCEEXPRESSION(IFCLENGTHMEASURE({distance * 1000.0}),$,$,$,$)")
        placement = add(f"IFCLINEARPLACEMENT($,{add(f'IFCAXIS2PLACEMENTLINEAR({at},$,$)')},$)")
        own = add(f"IFCREFERENT('',$,$,$,$,{placement},$,.STATION.)")
        listed = [add(f"IFCPROPERTYSINGLEVALUE('{k}',$,IFCLENGTHMEASURE({v * 1000.0}),$)") for k, v in values.items()]
        group = add(f"IFCPROPERTYSET('',$,'Pset_Stationing',$,({','.join(listed)}))")
        add(f"IFCRELDEFINESBYPROPERTIES('',$,$,$,({own}),{group})")
        return own

    degree = add(f"IFCMEASUREWITHUNIT(IFCREAL({np.pi / 180}),{add('IFCSIUNIT(*,.PLANEANGLEUNIT.,$,.RADIAN.)')})")
    units = (
        add("IFCSIUNIT(*,.LENGTHUNIT.,.MILLI.,.METRE.)"),
        add(f"IFCCONVERSIONBASEDUNIT($,.PLANEANGLEUNIT.,'',{degree})"),
    )
    add(f"IFCPROJECT('',$,'a;b'')',$,$,$,$,$,{add('IFCUNITASSIGNMENT((' + ','.join(units) + '))')}) /* ; ' */")
    system = add(f"IFCPROJECTEDCRS('EPSG:32650',$,$,$,$,$,{add('IFCSIUNIT(*,.LENGTHUNIT.,$,.METRE.)')})")
    add(f"IFCMAPCONVERSION($,{system},{START.real},{START.imag},100.,0.,1.,{0.001 * scale})")
    plan, cant, start = [], [], 0
    for length, *bends in [*CURVE, (0, 0, 0)]:
        local, radii = (place(start) - START) / 1j * 1000, [-1000 / bend if bend else 0.0 for bend in bends]
        own = name if bends[0] != bends[1] else "CIRCULARARC" if bends[0] else "LINE"
        at = add(f"IFCCARTESIANPOINT(({local.real},{local.imag}))")
        plan.append(f"{at},{-np.degrees(bearing(start))},{radii[0]},{radii[1]},{length}000.,1800.,.{own}.")
        ramp = name if own == name else "CONSTANTCANT"
        cant.append(f"{start}000.,{length}000.,{36_000.0 * bends[0]},{36_000.0 * bends[1]},0.,0.,.{ramp}.")
        start += length
    grades = ["0.,100000.,0.,0.02,0.02,$,.CONSTANTGRADIENT.", "100000.,200000.,2000.,0.02,-0.02,1.E6,.PARABOLICARC."]
    grades.append("300000.,150000.,2000.,-0.02,-0.02,$,.CONSTANTGRADIENT.")
    parts = [layout("HORIZONTAL", plan), layout("VERTICAL", grades), layout("CANT", cant, ",1500.")]
    parts += [referent(0, Station=1000), referent(400, Station=ahead, IncomingStation=1400)]
    nest(add("IFCALIGNMENT('',$,'\\X2\\5DE67EBF\\X0\\',$,$,$,$,$)"), parts)
    path.write_text("ISO-10303-21;HEADER;ENDSEC;DATA;\n" + "\n".join(lines) + "\nENDSEC;END-ISO-10303-21;")
    return place, path
