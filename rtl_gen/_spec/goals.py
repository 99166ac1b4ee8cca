"""What `minimize` asks of a search for coefficients."""

from rtl_gen._spec.spec import Spec


def coefficient_goal(spec: Spec) -> str:
    """Area is known only once there is hardware, so until then the adders stand for it."""
    return "adders" if spec.minimize == "area" else spec.minimize
