"""The experiments of Coppens and Patrinos (arXiv 2207.06062, sec:numerical), on simulated logs. See docs/paper.md."""
