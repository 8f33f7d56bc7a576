"""What the channels of one signal tell about each other."""

from collections.abc import Collection

import numpy as np

from neo_oscinfer._support.quantiles import median
from neo_oscinfer.events.channels import Channel
from neo_oscinfer.events.detector import DetectorOptions
from neo_oscinfer.events.found import Detection
from neo_oscinfer.events.plan import Plan
from neo_oscinfer.events.scale import IN_STEP

# How much steeper than the other an edge may be, as a logarithm, and still be a beat's end: surely,
# and perhaps. A steeper one is the upstroke of a long plateau.
_ABOUT_AS_STEEP, _SOMEWHAT_STEEPER = 0.2, 0.5


def _have_brief_beats(plans: list[Plan]) -> bool:
    """Whether many channels begin with the briefer side, and fewer have a clear plateau."""
    n_brief = sum(plan.asymmetry.begins_briefly(plan.sign) for plan in plans)
    n_long = sum(plan.asymmetry.begins_briefly(-plan.sign) for plan in plans)
    n_open = sum(plan.asymmetry.ends_briefly(plan.sign, _SOMEWHAT_STEEPER) for plan in plans)
    return n_brief >= max(n_long - n_open, len(plans) / 4)


def timed_on_recovery(found: Collection[Detection]) -> list[Detection]:
    """Those that may be timed on the end of each beat, where others are timed on its beginning."""
    plans = [(detection, plan) for detection in found if (plan := detection.channel.detector.plan)]
    if not _have_brief_beats([plan for _, plan in plans]):
        return []
    return [x for x, plan in plans if plan.asymmetry.ends_briefly(plan.sign, _SOMEWHAT_STEEPER)]


def _agreed_signs(channels: Collection[Channel], *, are_pixels: bool) -> dict[int, float]:
    """The sign by which each channel is timed on the same part of the beat as the others.

    One dye lights all pixels, so they go the way of most. But among brief beats a dip begins with
    its fall, though its own shape could not tell it from the pause between two plateaus.
    """
    plans = {channel.place: plan for channel in channels if (plan := channel.detector.plan)}
    usual = 1.0 if sum(plan.sign for plan in plans.values()) >= 0 else -1.0
    are_brief, signs = _have_brief_beats(list(plans.values())), {}
    for place, plan in plans.items():
        sign = usual if are_pixels else plan.sign
        is_end = are_brief and plan.asymmetry.ends_briefly(sign, _ABOUT_AS_STEEP)
        signs[place] = -sign if is_end else sign
    return signs


def second_looks(channels: Collection[Channel], *, are_pixels: bool) -> dict[int, DetectorOptions]:
    """Options with which to search again the channels that differ from most, by their places.

    One period, which a channel did not choose, needs less evidence than the best of all periods.
    So it serves a silent channel that hints at it, and a pixel that shows half as many beats and
    may have small ones between. If it has not, the period finds none.
    """
    periods = np.array([channel.period for channel in channels if channel.period])
    usual = median(periods)
    is_shared = np.sum(np.abs(periods / usual - 1) < IN_STEP) >= max(len(channels) / 2, 2)
    signs, again = _agreed_signs(channels, are_pixels=are_pixels), {}
    for channel in channels:
        plan, options = channel.detector.plan, channel.detector.options
        options = options._replace(sign=options.sign or signs.get(channel.place))
        is_hinted = is_shared and not plan and abs(channel.period / usual - 1) < IN_STEP
        is_halved = are_pixels and plan and abs(plan.interval / usual - 2) < IN_STEP
        if (is_hinted or is_halved) and not options.period:
            again[channel.place] = options._replace(period=usual)
        elif plan and options.sign != plan.sign:
            again[channel.place] = options
    return again
