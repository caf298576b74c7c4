"""The libraries, consequences and retrofit options that a study uses."""
