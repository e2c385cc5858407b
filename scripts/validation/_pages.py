"""The generated parts of the validation pages, from the record alone."""

from scripts.docs import markdown_table
from scripts.validation import (
    ALWAYS,
    LONG,
    OUTSIDE,
    PROGRAM,
    PUBLICATION,
    TABLE,
    TRUTH,
    groups,
    subjects,
)

_EVIDENCE = {
    PROGRAM: "Another program's answer",
    PUBLICATION: "A published figure",
    TRUTH: "Simulated or exact truth",
}
_MARKS = {ALWAYS: "", OUTSIDE: ", outside data", LONG: ", stored", TABLE: ", stored"}
# A remark of up to this many letters stands in its row, and a longer one below the table.
_SHORT = 70
# Assessments come first. A subject that is not named here follows them, by its module's name.
_FIRST = ["catch_survey", "state_space", "size_structured", "production", "diagnostics", "status"]


def parts(record: dict[str, list[dict]]) -> dict[tuple[str, str], str]:
    """The text of each generated part, by its page and its name."""
    modules = subjects()
    rows = [
        entry | {"subject": name.partition(".")[0], "evidence": group.evidence, "runs": group.runs}
        for name, group in groups().items()
        for entry in record.get(name, [])
    ]
    titles = {name: modules[name].TITLE for name in dict.fromkeys([*_FIRST, *modules])}
    found = {
        ("validation.md", "counts"): _counts(rows),
        ("validation.md", "subjects"): _subjects(rows, titles),
        ("validation.md", "runs"): _runs(rows),
    }
    for evidence in _EVIDENCE:
        sections = [
            f"## {title}\n\n{_section(own, evidence)}"
            for name, title in titles.items()
            if (own := _only(rows, subject=name, evidence=evidence))
        ]
        found[f"validation-{evidence}.md", "rows"] = "\n\n".join(sections)
    return found


def _only(rows: list[dict], **wanted: str) -> list[dict]:
    return [row for row in rows if wanted.items() <= row.items()]


def _agreeing(rows: list[dict]) -> int:
    return sum("known" not in row for row in rows)


def _counts(rows: list[dict]) -> str:
    lines = []
    for evidence, words in _EVIDENCE.items():
        own = _only(rows, evidence=evidence)
        searched = sum("searched" in row for row in own)
        link = f"[{words}](validation-{evidence}.md)"
        lines.append([link, len(own), _agreeing(own), len(own) - _agreeing(own), searched])
    header = ["Compared with", "Rows", "Agree", "Differ", "Use a convention found by searching"]
    return markdown_table(header, lines)


def _subjects(rows: list[dict], titles: dict[str, str]) -> str:
    def cell(name: str, evidence: str) -> str:
        own = _only(rows, subject=name, evidence=evidence)
        anchor = titles[name].lower().replace(",", "").replace(" ", "-")
        link = f"[{_agreeing(own)} of {len(own)}](validation-{evidence}.md#{anchor})"
        return link if own else "none"

    lines = [[title, *(cell(name, each) for each in _EVIDENCE)] for name, title in titles.items()]
    return markdown_table(["Rows that agree", *_EVIDENCE.values()], lines)


def _runs(rows: list[dict]) -> str:
    command = "`python -m scripts.validation`"
    lines = [
        ["No mark", ALWAYS, "Compute and judge them", command],
        [
            "outside data",
            OUTSIDE,
            "Compute and judge them if `SAPIDUS_OUTSIDE` names the folder of other people's data, "
            "which we may not distribute. Without it, as on a public CI service, they are skipped",
            command,
        ],
        ["stored", LONG, "Do not compute them", "`python -m scripts.validation --long`"],
        [
            "stored",
            TABLE,
            "Judge the table that a long study last wrote, but do not rerun the study",
            "The one in the row's note",
        ],
    ]
    for line in lines:
        line[1] = len(_only(rows, runs=line[1]))
    return markdown_table(["Mark", "Rows", "The tests", "Command that computes them"], lines)


def _section(rows: list[dict], evidence: str) -> str:
    notes: dict[str, int] = {}
    lines = []
    for row in rows:
        searched = f"**Found by searching:** {row['searched']}" if "searched" in row else ""
        note = " ".join(filter(None, [row.get("known"), searched, row.get("note")]))
        result = ("**differs**" if "known" in row else "agrees") + _MARKS[row["runs"]]
        if note == row.get("note") and len(note) <= _SHORT:
            result += f". {note}"
        elif note:
            result += f" (note {notes.setdefault(note, len(notes) + 1)})"
        figures = row.get("theirs", ""), row["ours"], f"{row['tolerance']} ({row['reason']})"
        lines.append([row["what"], row["source"], *figures, result])
    other = ["Tested on", "Should be"] if evidence == TRUTH else ["Source", "Theirs"]
    table = markdown_table(["What", *other, "Ours", "Tolerance", "Result"], lines)
    return "\n\n".join(filter(None, [table, "\n".join(f"{n}. {t}" for t, n in notes.items())]))
