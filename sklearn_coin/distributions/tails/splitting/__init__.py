"""Multilevel splitting and annealing, which reach the far tail of any statistic."""
