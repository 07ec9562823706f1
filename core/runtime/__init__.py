"""Progress, threads, helper processes, spills and lazy imports."""
