"""From stored trials to summaries, paired differences and verdicts."""
