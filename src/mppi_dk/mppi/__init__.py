"""Model predictive path integral control: sample, roll out, weigh, update."""
