"""One wearer's profile, as it applies to one model and one source."""

from collections.abc import Sequence
from dataclasses import dataclass

from msgspec import structs

from moodwire_bridge.stream import StreamInfo
from moodwire_edge.errors import WearerError, require_raw
from moodwire_edge.wearers.profile import ForModel, Profile
from moodwire_edge.wearers.store import Profiles
from moodwire_edge.wearers.verdicts import sides, verdicts, why_unfitted
from moodwire_feed.messages import Measure, Verdict
from moodwire_models.bundles.card import AXES
from moodwire_models.bundles.model import Network
from moodwire_models.personal.blocks import Block, Recorded, embed
from moodwire_models.personal.fit import Fit, fit, signature
from moodwire_models.personal.lessons import lessons
from moodwire_models.scoring.baseline import Level


@dataclass(frozen=True, kw_only=True)
class PersonalFit:
    wearer: str
    fit: Fit
    usual: Level | None
    """The baseline to start from."""
    rms: float | None
    verdicts: dict[str, Verdict]
    measures: dict[str, Measure]
    """Those that are in use."""
    warnings: tuple[str, ...]


class Fitter:
    """It holds no state. Simulated and real signal never meet in one fit."""

    def __init__(self, profiles: Profiles, general: Network, info: StreamInfo) -> None:
        self.profiles = profiles
        self._general = general
        self._info = info
        self._blank = ForModel(
            model=general.fingerprint,
            channels=general.montage.channels,
            simulated=info.origin == "simulated",
            fit=Fit(given=signature([])),
        )

    def require_teachable(self) -> None:
        require_raw(self._info, "calibration")
        if any(output.classes for output in self._general.montage.outputs):
            raise WearerError(
                "this model names classes, and a calibration cannot teach those.",
                "Leave --model out, or train it on your own recordings with `moodwire train`.",
                on_page="The starter model can be calibrated.",
            )

    def load(self, wearer: str) -> PersonalFit:
        """Of a wearer who need not have a profile yet. A new fit is saved."""
        profile = self.profiles.find(wearer) or Profile(wearer=wearer)
        entry = self._current_entry(profile)
        if entry != self._entry(profile):
            self.profiles.update(wearer, lambda now: now.with_model(entry), create=False)
        return self._personal(profile, entry)

    def read(self, wearer: str) -> PersonalFit:
        """Of one who has. Nothing is written."""
        profile = self.profiles.get(wearer)
        return self._personal(profile, self._current_entry(profile))

    def calibrate(self, wearer: str, new: Sequence[Recorded]) -> tuple[PersonalFit, list[str]]:
        """The new fit, and notices. Blocks that teach nothing raise, and change nothing."""
        self.require_teachable()
        profile, entry = self._fit_with(wearer, new)
        usable = [block for block, _ in new if block.id not in entry.fit.unusable]
        notices = []
        if n_poor := len(new) - len(usable):
            notices.append(f"{n_poor} of {len(new)} blocks had poor signal or were too short.")
        reasons = [why_unfitted(name, lesson) for name, lesson in lessons(usable).items()]
        notices += filter(None, reasons)
        if all(reasons):
            raise WearerError(
                " ".join(["nothing was learned, and the profile is as it was.", *notices]),
                "It takes a high block and a low one, each with at least 8 s of good signal. "
                + "A rating of 5 is neither. " * any(block.ratings for block, _ in new)
                + "If the signal was poor, check the fit of the headset.",
            )
        self.profiles.update(wearer, lambda now: now.with_model(entry), new, create=True)
        return self._personal(profile, entry), notices

    def add_feeling(self, wearer: str, new: Recorded) -> tuple[PersonalFit, str]:
        """The new fit, and what the rating counts for, in words."""
        if embed(self._general, new) is None:
            raise WearerError(
                "the signal was poor just now, so the rating was not saved.",
                "Check the fit, keep still for a little, and rate again.",
            )
        profile, entry = self._fit_with(wearer, [new])
        entry = structs.replace(self._entry(profile), fit=entry.fit)  # Its baseline stays.
        self.profiles.update(wearer, lambda now: now.with_model(entry), [new], create=True)
        taught = lessons(profile.usable_by(entry))
        effects = [_effect(new.block, axis, taught.get(axis, [])) for axis in new.block.ratings]
        return self._personal(profile, entry), " ".join(["Saved.", *effects])

    def keep_baseline(self, wearer: str, level: Level, rms: float | None, *, create: bool) -> None:
        def change(profile: Profile) -> Profile:
            return profile.with_model(
                structs.replace(self._entry(profile), baseline=level, rms=rms)
            )

        self.profiles.update(wearer, change, create=create)

    def _entry(self, profile: Profile) -> ForModel:
        entry = next((each for each in profile.models if each.is_like(self._blank)), self._blank)
        fit, n_features = entry.fit, len(self._general.montage.baseline.spread)
        levels = [level for level in (fit.usual, entry.baseline) if level]
        vectors = [each.weights for each in fit.taught.values()]
        vectors += [part for each in fit.taught.values() for part in (each.spread, each.middle)]
        vectors += [part for level in levels for part in (level.mean, level.spread)]
        is_whole = all(len(each) == n_features for each in (*vectors, fit.resting) if each)
        return entry if is_whole else self._blank

    def _current_entry(self, profile: Profile) -> ForModel:
        """It is fitted again if the model or the blocks have changed."""
        entry = self._entry(profile)
        if entry.fit.given == signature(self._blocks(profile)):
            return entry
        return structs.replace(entry, fit=self._fit(profile))

    def _fit_with(self, wearer: str, new: Sequence[Recorded]) -> tuple[Profile, ForModel]:
        old = self.profiles.find(wearer) or Profile(wearer=wearer)
        profile = old.with_blocks([each.block for each in new])
        return profile, structs.replace(self._blank, fit=self._fit(profile, new))

    def _blocks(self, profile: Profile) -> list[Block]:
        blocks = () if self._info.bands else profile.blocks
        return [block for block in blocks if block.simulated == self._blank.simulated]

    def _fit(self, profile: Profile, new: Sequence[Recorded] = ()) -> Fit:
        unsaved = {block.id: samples for block, samples in new}

        def read(block: Block) -> Recorded:
            if block.id in unsaved:
                return Recorded(block, unsaved[block.id])
            return self.profiles.read_block(profile.wearer, block)

        return fit(self._general, self._blocks(profile), read)

    def _personal(self, profile: Profile, entry: ForModel) -> PersonalFit:
        usable = profile.usable_by(entry)
        judged = verdicts(entry.fit, usable)
        return PersonalFit(
            wearer=profile.wearer,
            fit=entry.fit,
            usual=entry.baseline or entry.fit.usual,
            rms=entry.fit.rms or entry.rms,
            verdicts=judged,
            measures={
                name: Measure(
                    title=name,
                    **sides(name, lesson)._asdict(),
                    source="wearer",
                    trust=judged[name].level,
                    summary=judged[name].summary,
                )
                for name, lesson in lessons(usable).items()
                if name in entry.fit.in_use and name not in AXES
            },
            warnings=tuple(self._warnings(profile, usable)),
        )

    def _warnings(self, profile: Profile, usable: list[Block]) -> list[str]:
        blocks = self._blocks(profile)
        if profile.blocks and self._info.bands:
            return ["The profile was calibrated on raw signal, and is not used on band powers."]
        if profile.blocks and not blocks:
            kinds = ("real", "simulated") if self._blank.simulated else ("simulated", "real")
            return [
                "The profile was calibrated on {} signal, and is not used on {}.".format(*kinds)
            ]
        if not blocks or any(set(each.channels) == set(self._info.ch_names) for each in usable):
            return []
        outcome = "may be less accurate" if usable else "cannot be used"
        return [
            f"The montage has changed: the profile was calibrated with "
            f"{' '.join(blocks[-1].channels[:32])}, and {outcome} with these electrodes. "
            "Calibrate again."
        ]


def _effect(block: Block, axis: str, lesson: Sequence[Block]) -> str:
    if axis not in block.high:
        return f"For {axis}, a 5 is neither high nor low, and teaches nothing."
    if block not in lesson:
        return f"For {axis} it does not count while that is read from the face."
    if why_unfitted(axis, [each for each in lesson if each.sitting == block.sitting]):
        return (
            f"For {axis}, it counts once this session also has a rating from the other half of the "
            "scale."
        )
    return f"For {axis}, your personal model has learned from it."
