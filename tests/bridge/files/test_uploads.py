"""Files from a browser: how they find each other, and the words that are said about them."""

import ast
import re
from pathlib import Path

import pytest

import moodwire_bridge
from moodwire_bridge.files.formats import open_recording
from moodwire_bridge.files.page_words import in_page_words
from moodwire_bridge.files.uploads import Uploads
from moodwire_bridge.stream import SourceOptions
from tests.support.binary_recordings import write_brainvision, write_eeglab
from tests.support.signals import EPOC, simulate

BRIDGE = Path(moodwire_bridge.__file__).parent
TERMINAL_WORDS = re.compile(r"--[a-z]|`|pip |TMPDIR|:NAME|one folder|beside|name the \w+ (in|th)")


def brainvision(folder, names, **entries):
    samples = simulate(1, sfreq=250)
    write_brainvision(folder, samples, [f"{each},,1,uV" for each in EPOC], **entries)
    return [(folder / f"rest{Path(name).suffix.lower()}").rename(folder / name) for name in names]


def eeglab(folder, names, **fields):
    write_eeglab(folder, simulate(1, sfreq=250), EPOC, beside=True, **fields)
    return [(folder / f"rest{Path(name).suffix.lower()}").rename(folder / name) for name in names]


def from_a_browser(paths):
    return Uploads([(path.name, path) for path in paths]).open(SourceOptions())[1]


def from_the_disk(paths):
    return open_recording(paths[0], SourceOptions()).info


@pytest.mark.parametrize("read", [from_a_browser, from_the_disk])
@pytest.mark.parametrize(
    ("write", "names", "entries"),
    [
        (brainvision, "P1.VHDR P1.EEG P1.VMRK", {"DataFile": "P1.EEG", "MarkerFile": "P1.VMRK"}),
        (brainvision, "a.vhdr P1.EEG P1.Vmrk", {"DataFile": "p1.eeg", "MarkerFile": "p1.vmrk"}),
        (brainvision, "P1.vhdr P1.EEG P1.vmrk", {"DataFile": "$b.eeg", "MarkerFile": "$b.VMRK"}),
        (eeglab, "P1.SET P1.FDT", {"data": "P1.fdt"}),
    ],
)
def test_the_case_of_a_name_does_not_matter(tmp_path, read, write, names, entries):
    info = read(write(tmp_path, names.split(), **entries))
    assert (info.expected_n_times, info.warnings) == (250, ())


@pytest.mark.parametrize("read", [from_a_browser, from_the_disk])
@pytest.mark.parametrize(
    ("write", "names", "first"),
    [
        (brainvision, "P2.vhdr P2.eeg P2.vmrk", "P2.vhdr names rest.eeg, but P2.eeg is read"),
        (eeglab, "P2.set P2.fdt", "P2.set names rest.fdt, but P2.fdt is read"),
    ],
)
def test_a_data_file_that_the_header_does_not_name_is_warned_of(
    tmp_path, read, write, names, first
):
    assert read(write(tmp_path, names.split())).warnings[0].startswith(first)


def test_an_upload_that_is_not_read_is_warned_of(tmp_path):
    dataset = write_eeglab(tmp_path, simulate(1, sfreq=250), EPOC)
    (tmp_path / "other.fdt").write_bytes(bytes(56))
    assert from_a_browser([dataset, tmp_path / "other.fdt"]).warnings == (
        "other.fdt is not read, since rest.set does not name it.",
    )


def texts_in(node):
    """Every string but the docstrings, with - for what is filled in."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(each.value if isinstance(each, ast.Constant) else "-" for each in node.values)
    elif isinstance(node, ast.Constant):
        yield str(node.value)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


def test_nothing_that_a_reader_can_say_needs_a_terminal():
    shared = [BRIDGE / f"{name}.py" for name in ("channels", "labels", "stream", "contact_columns")]
    paths = {*BRIDGE.glob("files/**/*.py"), *shared} - {BRIDGE / "files/page_words.py"}
    texts = [text for path in paths for text in texts_in(ast.parse(path.read_text("utf-8")))]
    for_a_terminal = list(filter(TERMINAL_WORDS.search, texts))
    assert len(for_a_terminal) > 25
    (left,) = filter(TERMINAL_WORDS.search, map(in_page_words, for_a_terminal))
    assert left.startswith("Put one of those names")  # Only after a stream was asked for by name.
