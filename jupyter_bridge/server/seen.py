"""Which revision of a notebook's output file each host's page stems from."""

from typing import NamedTuple

from .host import Host

#: For each host that has asked for the file; None if there was none.
Revisions = dict[Host, str | None]


class Seen(NamedTuple):
    """One host's entry. Use it under the lock of the file."""

    revisions: Revisions
    host: Host

    def lacks(self, revision: str) -> bool:
        """Whether something else has written the file since the host read it."""
        return self.revisions.get(self.host, revision) != revision

    def read(self, revision: str | None) -> None:
        self.revisions[self.host] = revision

    def wrote(self, old: str | None, new: str) -> None:
        """Hosts hear of each other's runs and clears, so those that were level stay level."""
        for host, revision in self.revisions.items():
            if old in (None, revision):
                self.revisions[host] = new
