"""The commands that look after a study: logins, health, backups, checks and erasure."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..streams.errors import UserError
from .options import TrialPath
from .output import complain, say

if TYPE_CHECKING:
    from ..streams.store import Store

SubjectId = Annotated[str, typer.Argument(metavar="SUBJECT", help="The subject's id.")]
_ALIVE_S = 20


def credentials(
    trial: TrialPath,
    subject: SubjectId,
    revoke: Annotated[bool, typer.Option("--revoke", help="Remove the login instead.")] = False,
) -> None:
    """Make a device's login, good for one subject alone."""
    from ..streams.topics import NAME_RULE, is_name
    from ..streams.trial import load_trial

    loaded = load_trial(trial)
    if loaded.broker.url:
        raise UserError("this trial uses the broker at broker.url; make its logins there")
    if not is_name(subject):
        raise UserError(f"{subject!r} cannot be a subject's id; use {NAME_RULE}")
    if revoke:
        loaded.logins.revoke(subject)
        say(f"{subject} has no login now.")
        return
    say(f"username: {subject}\npassword: {loaded.logins.issue(subject)}")
    say(f"topic:    {loaded.topics.of(subject, 'ecg')}")


def health(
    trial: TrialPath,
    part: Annotated[
        str | None, typer.Option(metavar="NAME", help="Check only this agent, or the monitor.")
    ] = None,
) -> None:
    """Exit with 0 if wearwatch itself is working, else 1."""
    from ..streams.trial import load_trial

    loaded = load_trial(trial)
    if part:
        sign = loaded.work_path(f"{Path(part).name}.alive")
        fresh = sign.exists() and time.time() - sign.stat().st_mtime < _ALIVE_S
        problems = [] if fresh else [f"{part} is not running."]
    else:
        from ..streams.present import present_status

        problems = present_status(loaded).problems
    say("\n".join(problems or ["ok"]))
    raise typer.Exit(1 if problems else 0)


def backup(
    trial: TrialPath, out: Annotated[Path, typer.Option(metavar="FILE", help="The copy to write.")]
) -> None:
    """Copy a trial's store, also while it runs."""
    from ..streams.store.upkeep import back_up

    if out.exists():
        raise UserError(f"{out} already exists; name another file")
    out.parent.mkdir(parents=True, exist_ok=True)
    with _open(trial) as store:
        back_up(store, out)
    say(f"Wrote {out}.")


def check(
    trial: Annotated[Path, typer.Argument(metavar="TRIAL", help="A trial file, or a store.")],
) -> None:
    """Check a store or a backup, sample by sample. Exit with status 1 if it is damaged."""
    from ..streams.store.upkeep import faults

    with _open(trial) as store:
        damaged = False
        for fault in faults(store):
            complain(fault)
            damaged = True
        if damaged:
            raise typer.Exit(1)
        say(f"The store is sound. Subjects: {len({stream.subject for stream in store.streams()})}.")


def erase(
    trial: TrialPath,
    subject: SubjectId,
    yes: Annotated[bool, typer.Option("--yes", help="Go ahead. It cannot be undone.")] = False,
) -> None:
    """Erase all data of a subject who withdraws."""
    from ..agents.erase import erase_subject
    from ..streams.trial import load_trial

    loaded = load_trial(trial)
    if any(listed.id == subject for listed in loaded.subjects):
        raise UserError(f"{subject} is still in {trial}; remove the subject there first")
    with _open(trial) as store:
        known = store.streams(subject) or store.observations(subject, newest=1)
        if not known and subject not in store.erased():
            raise UserError(f"the store has nothing of {subject!r}; check the id")
    if not yes:
        raise UserError(f"this erases all data of {subject} for good; add --yes to go ahead")
    if erase_subject(loaded, subject):
        say(f"Erased {subject} from the store and the queues.")
    else:
        say(f"Erased {subject} from the store. Whatever still comes for that id is dropped.")
        say("The queues' files may hold traces: run this again when the trial is stopped.")
    say("Backups, exports and logs are yours to remove.")


def _open(path: Path) -> "Store":
    from ..streams.store import Store
    from ..streams.trial import load_trial

    store_path = (
        load_trial(path).store_path if path.suffix == ".toml" or not path.exists() else path
    )
    store = Store.open(store_path)
    if store is None:
        raise UserError(f"nothing has been recorded in {store_path}; start with `wearwatch run`")
    return store
