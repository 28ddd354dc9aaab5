"""IBM Quantum, through the sampler of qiskit-ibm-runtime."""

from cqpe_hw.providers.ibm.provider import IbmProvider

__all__ = ["IbmProvider"]
