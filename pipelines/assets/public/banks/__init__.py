"""From US filings to quarterly loss rates: amendments, products, mergers, flows and sums over banks."""
