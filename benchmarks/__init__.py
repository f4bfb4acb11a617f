"""Speed and memory, measured side by side: run ``python -m benchmarks`` in the checkout."""
