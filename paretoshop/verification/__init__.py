"""A verdict on each point of anyone's front. docs/verify.md gives the reasoning."""

from paretoshop.verification.outcome import Verdict, Verification
from paretoshop.verification.verifying import verify

__all__ = ["Verdict", "Verification", "verify"]
