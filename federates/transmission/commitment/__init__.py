"""Unit commitment: which generating units run in each hour, at what output, and at what prices."""
