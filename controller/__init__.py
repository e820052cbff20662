"""Plans, the schemes that make them, the verifier, and the controller that installs them."""

from .amending import amend_plan
from .errors import ProtectionError
from .plan import Plan, load_plan
from .planning import make_plan
from .scenario import Scenario, load_scenario, parse_scenario
from .verifier import Verdict, verify

__all__ = [
    "Plan",
    "ProtectionError",
    "Scenario",
    "Verdict",
    "amend_plan",
    "load_plan",
    "load_scenario",
    "make_plan",
    "parse_scenario",
    "verify",
]
