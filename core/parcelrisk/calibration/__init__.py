"""The statistics of fitting, updating and scoring curves by observed damage."""
