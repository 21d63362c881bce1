"""What Moodle's grading worksheet says of a submission, if the worksheet is in English."""

from __future__ import annotations

import math
import re
from datetime import timedelta
from typing import NamedTuple

from coursekit._classroom.sites.names import Sender, read_time
from coursekit._classroom.sites.roster import Person

_SECONDS = {"year": 365 * 86_400, "day": 86_400, "hour": 3_600, "min": 60, "sec": 1}


class Status(NamedTuple):
    time: str  # of the latest upload
    days_late: int  # the days begun since Moodle's own deadline
    extension: str
    remark: str  # whatever else the instructor should know


def status_of(person: Person) -> Status:
    """From parts such as "Submitted for grading - 2 days 16 hours late"."""
    days_late, extension, remarks = 0, None, []
    for part in re.split(r" - |\n", person.cell("status")):
        if found := re.search(r"(?i)extension granted until:?(.*)", part):
            if not (extension := read_time(found[1].strip())):
                remarks.append(part)
        elif re.search(r"(?i)\blate\b", part):
            spans = re.findall(rf"(\d+) ({'|'.join(_SECONDS)})", part)
            delay = timedelta(seconds=sum(int(count) * _SECONDS[unit] for count, unit in spans))
            days_late = max(1, math.ceil(delay / timedelta(days=1)))
        elif re.match(r"(?i)\s*(draft|no submission|reopened)", part):
            remarks.append(part.strip())
    return Status(
        person.time.isoformat() if person.time else "",
        days_late,
        extension.isoformat() if extension else "",
        ", ".join(remarks),
    )


def latest_status(people: list[Person], senders: list[Sender]) -> Status | None:
    """Of the student's latest upload, with the longest extension that any worksheet has shown.

    A worksheet bears no date, so the order in which they were given must not matter. `people` are
    the student's rows in them, and `senders` the student's names in the downloads.
    """
    # A participant's number is for one assignment only, and so tells another's worksheet.
    if numbers := {sender.number for sender in senders if sender.site == "moodle"}:
        people = [p for p in people if p.participant in numbers or any(map(p.is_in, senders))]
    if not (rows := list(map(status_of, people))):
        return None
    latest = max(rows, key=lambda row: (row.time, row.extension, -row.days_late, not row.remark))
    extension = max(row.extension for row in rows)
    if rows[-1].extension < extension and not latest.remark:
        latest = latest._replace(remark="an extension, though not in the last worksheet given")
    return latest._replace(extension=extension)
