"""What a study may add to damage and loss: annual risk, confidence, simulation, retrofit and acceptance."""
