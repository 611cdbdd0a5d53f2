"""All that needs TensorFlow or statsmodels. Only `fitting` imports it, when it is needed."""
