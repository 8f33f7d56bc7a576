"""One channel's events, and what to tell the user if it has none."""

from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.text import digits_to_part, duration, number, printable
from neo_oscinfer.data.train import Train
from neo_oscinfer.events.channels import Channel
from neo_oscinfer.events.patterns import odd_intervals

OFTEN = 0.1  # a share of events, or of channels


class Detection(NamedTuple):
    """One channel's events. `unit` is the signal's, or None if it states none."""

    train: Train
    channel: Channel
    unit: Any

    @property
    def unit_name(self) -> str:
        words = str(getattr(self.unit, "dimensionality", ""))
        return printable(words.replace("dimensionless", ""), 30)

    @property
    def why_empty(self) -> str:
        """What the channel holds, and which option to try."""
        channel, detector = self.channel, self.channel.detector
        if np.isnan(channel.most):
            return "None of its samples is a number. Leave it out with unit_ids."
        unit = f" {self.unit_name}" if self.unit_name else " (it states no unit)"
        digits = digits_to_part(channel.least, channel.most)
        if channel.least == channel.most:
            return f"It is flat, at {number(channel.most)}{unit}. Leave it out with unit_ids."
        seen = (
            f"It runs from {number(channel.least, digits)} to {number(channel.most, digits)}{unit}"
        )
        level = detector.options.level
        if level is not None:
            way = "upwards" if detector.sign > 0 else "downwards"
            return (
                f"{seen}, and does not cross {number(level, digits)} {way}. Move that level, or "
                "leave it out to have the events found by their shape."
            )
        besides = ", apart from mains hum," if detector.hum else ""
        guess = "" if detector.options.period else "their rough period (period, --period), or "
        hint = f" It hints at a period of {duration(channel.other_period)}."
        return (
            f"{seen}, and{besides} nothing stands out from its background. If you see events "
            f"there, give {guess}a level that they cross (threshold, "
            f"--threshold).{hint if channel.other_period else ''}"
        )

    @property
    def is_unclear(self) -> bool:
        """Whether the events are uneven, and many only just count, with no period to go by."""
        plan, options = self.channel.detector.plan, self.channel.detector.options
        is_marginal = plan is not None and plan.matcher.is_marginal and not options.period
        return is_marginal and sum(odd_intervals(self.train)) > OFTEN * len(self.train.times)
