"""The one forecast function, and the bundle of fitted models that it runs."""
