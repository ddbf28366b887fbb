"""The evidence for a personal fit, in words that a wearer understands."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from moodwire_feed.messages import Verdict
from moodwire_models.bundles.card import AXES
from moodwire_models.personal.blocks import FACE, Block
from moodwire_models.personal.evidence import Evidence
from moodwire_models.personal.fit import Fit
from moodwire_models.personal.lessons import lessons, reads_face

Grade = Literal["unknown", "none", "promising", "good"]

GOOD_AUC, GOOD_LUCK = 0.75, 0.01
PROMISING_AUC, PROMISING_LUCK = 0.65, 0.12

_FACE = "It reads the face: a smile or a frown, which need not be a feeling."


class Sides(NamedTuple):
    high: str
    low: str


_SIDES = {"valence": Sides("pleasant", "unpleasant"), "arousal": Sides("activated", "calm")}


def sides(name: str, lesson: Sequence[Block]) -> Sides:
    if name not in AXES:
        lows = dict.fromkeys(each.against.get(name, f"not {name}") for each in lesson)
        return Sides(name, " or ".join([*lows][-3:]))
    return Sides("smiling", "frowning") if reads_face(name, lesson) else _SIDES[name]


def verdicts(fit: Fit, usable: Sequence[Block]) -> dict[str, Verdict]:
    """For each axis and measure that has blocks."""
    return {name: _verdict(name, lesson, fit) for name, lesson in lessons(usable).items()}


def in_brief(verdicts: Mapping[str, Verdict]) -> str:
    return (
        ", ".join(
            f"{name} {each.level}{' (from the face)' * (each.reads == FACE)}"
            for name, each in verdicts.items()
        )
        or "not calibrated"
    )


def grade(evidence: Evidence) -> Grade:
    if evidence.personal is None:
        return "unknown"
    if evidence.personal >= GOOD_AUC and evidence.luck <= GOOD_LUCK:
        return "good"
    if evidence.personal >= PROMISING_AUC and evidence.luck <= PROMISING_LUCK:
        return "promising"
    return "none"


def why_unfitted(name: str, lesson: Sequence[Block]) -> str | None:
    """None if these blocks can teach it."""
    high, low = sides(name, lesson)
    runs = [{each.sitting for each in lesson if each.high[name] == side} for side in (True, False)]
    if not all(runs):
        return f"Every usable block was {high if runs[0] else low}, so {name} has one class only."
    return None if runs[0] & runs[1] else f"No single session has both {high} and {low} blocks."


def _verdict(name: str, lesson: Sequence[Block], fit: Fit) -> Verdict:
    evidence = fit.taught[name].evidence if name in fit.taught else None
    n_high, is_face = sum(each.high[name] for each in lesson), reads_face(name, lesson)
    if evidence is None:
        words = [why_unfitted(name, lesson) or "Too few of its blocks are separate."]
    else:
        words = [_judgement(evidence, sides(name, lesson))]
        if evidence.n_high + evidence.n_low < len(lesson):
            words += ["Blocks that follow each other in one recording with one label count as one."]
        words += [_FACE * is_face if evidence.weight else "It is not used."]
    return Verdict(
        level=grade(evidence) if evidence else "unknown",
        summary=" ".join(filter(None, words)),
        n_high=n_high,
        n_low=len(lesson) - n_high,
        personal=evidence.personal if evidence else None,
        starter=evidence.general if evidence else None,
        weight=evidence.weight if evidence else 0.0,
        reads=FACE if is_face else None,
    )


def _judgement(evidence: Evidence, sides: Sides) -> str:
    counted = f"{evidence.n_high} {sides.high} and {evidence.n_low} {sides.low} block"
    counted += "s" * (evidence.n_low > 1)
    if evidence.personal is None:
        return (
            f"{counted} are too few to test your personal model, so it counts for little. It takes "
            "two of each, and six of each for a firm answer."
        )
    others = "A coin toss gets 50%."
    if evidence.general is not None:
        others = f"Uncalibrated, the score is {evidence.general:.0%}, and a coin toss gets 50%."
    measured = (
        f"On blocks that it had not seen, your personal model told {sides.high} from {sides.low} "
        f"{evidence.personal:.0%} of the time. {others}"
    )
    if grade(evidence) == "good":
        return f"It worked. {measured} With {counted}, that is very unlikely to be luck."
    if (evidence.general or 0) >= PROMISING_AUC:
        measured += " It still counts, since the uncalibrated readings agree with your blocks."
    if grade(evidence) == "promising":
        return (
            f"Not proven yet. {measured} With {counted}, its score could be luck. Calibrate "
            "again to find out."
        )
    return (
        f"It has not been shown to work on its own. {measured} With {counted}, random "
        "labels can score as well. More blocks may help."
    )
