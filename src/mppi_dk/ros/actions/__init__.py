"""The actions of the plain controller. Each is offered where its interfaces are installed."""
