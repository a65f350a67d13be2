"""Gymnasium both ways: our tasks as environments, and our models as agents."""

from caudate.gym.agent import run
from caudate.gym.environment import TaskEnv

__all__ = ["TaskEnv", "run"]
