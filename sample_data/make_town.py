"""Make the synthetic sample town: its streets, parcels, buildings and shaking maps."""

import argparse
from pathlib import Path

import numpy as np
from town_maker import buildings, files, parcels, plan, shaking, streets

SEED = 1906


def make_town(folder: Path) -> int:
    """Write the town into a folder, leaving other files there alone. Returns the number of buildings."""
    # One stream a step, so that a change to the buildings does not move the streets or the shaking.
    street_rng, parcel_rng, building_rng, shaking_rng = np.random.default_rng(SEED).spawn(4)
    network = streets.lay_out(street_rng)
    lots = parcels.subdivide(network, parcel_rng)
    built = [buildings.build_on(lot, building_rng) for lot in lots]

    folder.mkdir(parents=True, exist_ok=True)
    files.write_inventory(folder, lots, built)
    files.write_districts(folder, plan.districts())
    files.write_basemap(folder, network, plan.RIVER, plan.SOFT_SOIL)
    grid = shaking.Grid.around(plan.OUTLINE)
    for name, bands in shaking.make_maps(grid, shaking_rng).items():
        files.write_map(folder / f"{name}.tif", grid, bands)
    return sum(len(on_lot) for on_lot in built)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(__file__).parent / "town",
        metavar="DIR",
        help="folder to write to (default: sample_data/town)",
    )
    folder = parser.parse_args().out
    print(f"Wrote a town of {make_town(folder):,} buildings to {folder}")


if __name__ == "__main__":
    main()
