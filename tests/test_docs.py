import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere():
    broken, reached = [], set()
    pages = sorted((ROOT / "docs").glob("*.md"))
    for page in [ROOT / "README.md", *pages]:
        for name, anchor in re.findall(
            r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            target = (page.parent / name).resolve() if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
            if page == ROOT / "docs" / "README.md":
                reached.add(target.name)
    assert broken == []
    assert {page.name for page in pages} <= reached | {"README.md"}


def test_the_wearers_tutorial_names_only_what_the_pages_say():
    dashboard = ROOT / "server" / "moodwire_server" / "dashboard"
    said = "".join(path.read_text("utf-8") for path in dashboard.rglob("*.*")).lower()
    named = re.findall(r"\*\*(.+?)\*\*", (ROOT / "docs" / "wearing.md").read_text("utf-8"))
    assert len(named) > 10
    assert [words for words in named if words.lower() not in said] == []
