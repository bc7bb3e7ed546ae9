"""What a document states in tables and single sentences: sizes, dates, coupons, the pool and its own projections."""
