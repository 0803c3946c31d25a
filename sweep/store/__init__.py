"""Where a run's tables are kept, in memory or in a folder. It knows nothing of what they mean."""
