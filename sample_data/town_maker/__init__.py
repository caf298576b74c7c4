"""The steps of make_town.py. All of them work in metres east and north of the town's origin."""
