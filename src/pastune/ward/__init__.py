"""All that only a hospital's own data needs. A study on the benchmark imports none of it."""
