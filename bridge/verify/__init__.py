"""A verdict on each point of anyone's front. docs/verify.md gives the reasoning."""

from paretoshop.bridge.verify.outcome import Verdict, Verification
from paretoshop.bridge.verify.verifying import verify

__all__ = ["Verdict", "Verification", "verify"]
