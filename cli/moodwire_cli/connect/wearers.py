"""The profiles in the data folder, for the page."""

from collections.abc import Iterator
from contextlib import contextmanager

from moodwire_cli.connect.last import LastUsed
from moodwire_cli.connect.wording import for_the_page
from moodwire_cli.profile_summaries import Summary, summaries_by_id
from moodwire_edge.errors import WearerError
from moodwire_edge.wearers.names import check_name
from moodwire_edge.wearers.store import Profiles
from moodwire_feed.text import name_key
from moodwire_server.local_agent import Refused, Unknown, Wearer

_GONE = "That profile is no longer there."


class StoredWearers:
    def __init__(self, profiles: Profiles, last: LastUsed) -> None:
        self._profiles = profiles
        self._last = last

    def all(self) -> list[Wearer]:
        wearers = [_wearer(*each) for each in summaries_by_id(self._profiles).items()]
        return sorted(wearers, key=lambda wearer: name_key(wearer.name or wearer.id))

    def add(self, name: str) -> Wearer:
        with _explained():
            if self._profiles.find(name := check_name(name)) is None:
                self._profiles.add(name, [])
            return self._named_by(self._profiles.id_of(name))

    def export(self, id: str) -> bytes:
        wearer = self._named_by(id)
        if wearer.name is None:
            raise Refused(wearer.trouble)
        with _explained():
            if self._profiles.find(wearer.name) is None:
                raise Refused(f"{wearer.name} has no profile yet. Finish the calibration first.")
            return self._profiles.archive(wearer.name)

    def delete(self, id: str) -> None:
        with _explained():
            if not self._profiles.delete_by_id(id):
                raise Unknown(_GONE)
        self._last.drop_deleted_wearer()

    def _named_by(self, id: str) -> Wearer:
        if (summary := summaries_by_id(self._profiles).get(id)) is None:
            raise Unknown(_GONE)
        return _wearer(id, summary)


def _wearer(id: str, summary: Summary | WearerError) -> Wearer:
    if isinstance(summary, WearerError):
        return Wearer(id=id, name=None, trouble=for_the_page(summary.sentence))
    return Wearer(
        id=id,
        name=summary.wearer,
        updated=summary.updated,
        n_blocks=summary.n_blocks,
        simulated=summary.simulated,
        verdicts=summary.verdicts,
        unfinished=summary.unfinished,
    )


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except WearerError as error:
        raise Refused(for_the_page(error.sentence)) from None
