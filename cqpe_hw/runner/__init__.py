"""Joins the stages: plan, submit, collect, analyse, decide."""
