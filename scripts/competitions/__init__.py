"""Runs loopbound under BenchExec: see docs/competitions.md."""
