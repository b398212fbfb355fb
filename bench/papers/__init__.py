"""The papers' simulations, each as "measured (printed)"."""
