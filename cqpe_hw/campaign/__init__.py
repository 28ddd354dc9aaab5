"""The campaign file, as pydantic models."""

from cqpe_hw.campaign.loading import CampaignSource, load_campaign
from cqpe_hw.campaign.model import Campaign

__all__ = ["Campaign", "CampaignSource", "load_campaign"]
