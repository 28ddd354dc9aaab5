"""Amazon Braket, through amazon-braket-sdk."""

from cqpe_hw.providers.braket.provider import BraketProvider

__all__ = ["BraketProvider"]
