import math

import numpy as np

from tunnel_survey.core.geometry.pose import to_polar

OFFSETS = {"0000301": (3, 20, 1), "0000302": (-2, 31, 2), "0000303": (2.5, -25, 0.5), "0000304": (-3, -12, 1.5)}
POLAR = {
    name: to_polar(np.array(offset, float)) * [180 / math.pi, 180 / math.pi, 1] for name, offset in OFFSETS.items()
}


def gsi(width, angle_unit, length_unit, turn=0.0, blunder=0.0):
    """Three rounds in two faces, with collimation and index errors."""

    def word(head, value):
        return f"{head}+{value:0>{width}}"

    def angle(degrees):
        tenths = round(degrees % 360 * 36000)
        sexagesimal = tenths // 36000 * 100_000 + tenths // 600 % 60 * 1000 + tenths % 600
        return round(
            {2: degrees % 360 / 0.9e-5, 3: degrees % 360 / 1e-5, 4: sexagesimal, 5: degrees % 360 / 360 * 64e6}[
                angle_unit
            ]
        )

    lines = [[word("410001", 21), word("42....", "S1"), word("43....", 1500)]]
    for number in range(3):
        for second in (False, True):
            for name, (hz, zenith, distance) in list(POLAR.items())[:: -1 if second else 1]:
                hz += number * turn + blunder * (number == 1 and name == "0000302" and second)
                hz, zenith = (hz + 180.004, 360.003 - zenith) if second else (hz - 0.004, zenith + 0.003)
                length = round(distance / {0: 1e-3, 1: 0.3048e-3, 6: 1e-4, 7: 0.3048e-4, 8: 1e-5}[length_unit])
                angles = [word(f"2{k}.32{angle_unit}", angle(value)) for k, value in ((1, hz), (2, zenith))]
                lines.append([word("110002", name), *angles, word(f"31..0{length_unit}", length), word("87..10", 0)])
    return "".join("*" * (width == 16) + " ".join(line) + " \r\n" for line in lines)
