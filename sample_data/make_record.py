"""Rewrites derive/synthetic_record.csv: a made-up accelerogram whose frequency falls as it goes on."""

from pathlib import Path

import numpy as np

from parcelrisk.structures.motions import kanai_tajimi

if __name__ == "__main__":
    random = np.random.default_rng(1)
    early, late = (
        kanai_tajimi.simulate(random, omega, 0.4, (2.0, 6.0, 16.0), (0.3, 15.0)) for omega in (22, 8)
    )
    blend = np.linspace(0, 1, len(early)) ** 0.5
    values = ((1 - blend) * early + blend * late)[::2]
    rows = (
        f"{0.02 * step:.2f},{value:.4f}\n" for step, value in enumerate(0.3 * values / np.abs(values).max())
    )
    (Path(__file__).parent / "derive" / "synthetic_record.csv").write_text(
        "time (s),acceleration (g)\n" + "".join(rows)
    )
