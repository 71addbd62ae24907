"""From a new robot to a trusted controller: exploring, retraining and the verdict."""
