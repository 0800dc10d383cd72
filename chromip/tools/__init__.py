"""What users call around `solve`: batches, comparisons, checks, generators and written files."""
