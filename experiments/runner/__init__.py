"""Plans a config's jobs, and computes and stores their trials."""
