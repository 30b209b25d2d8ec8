"""The pymoo extra: any shop as a pymoo problem, with its operators. docs/python.md has an example."""

from paretoshop.bridge.pymoo import ShopCrossover, ShopMutation, ShopProblem, ShopSampling

__all__ = ["ShopCrossover", "ShopMutation", "ShopProblem", "ShopSampling"]
