"""What the readers say, for someone at a page: it has two fields, and no options or folders."""

import re
from collections.abc import Callable

TOGETHER = (
    "Choose or drop all the files of one recording together: .vhdr, .eeg and .vmrk for "
    "BrainVision, or .set and .fdt for EEGLAB. Any other recording is a single file."
)

# In order, as patterns. A test holds every text of the readers against them.
_PHRASES: dict[str, str | Callable[[re.Match[str]], str]] = {
    # A warning outlives the question that had the fields.
    r" If it was (wired|set) otherwise, give --\w+\.": "",
    r" If its headset has another rate, give --rate\.": "",
    r" Name them in wiring order with --channels\.": "",
    r" To read any of them, give a name to each .* to skip\.": "",
    r", or correct --rate": "",
    r"(?<=montage is assumed: )\S+": lambda names: names[0].replace(",", ", "),
    r"Leave --rate out, or correct it\.": "Empty the field for the rate, or correct it.",
    r"(?<= )(--rate|--channels) (?=128|-,)": "",
    r" with --(rate|channels)": "",
    r"(?<= )--rate says": "you gave",
    r"(?<= )--rate is": "the rate that you gave is",
    r"^--channels gives": "You gave",
    r"^--channels": "Your list of channels",
    r"(?m)^.* in one folder.*": TOGETHER,
    r"which is not beside it": "which did not come with it",
    r"there is no such \.fdt file beside it": "no such .fdt file came with it",
    r"is not beside": "did not come with",
    r"(?<=, )and name the (file|recording)": r"and choose the \1",
    r" To read another, name it after the file: .*": " Only a terminal can choose another.",
    r"If one of them is EEG, name it: .*:NAME\. Otherwise record": "Record",
    r"Make room there, or set TMPDIR to another\.": "Free some space on the server's disk.",
    r"Install it: pip install h5py": "Save it in EEGLAB in MATLAB's older format, or as EDF.",
    r"Check the path and its permissions\.": "Choose the recording again.",
}


def in_page_words(text: str) -> str:
    for pattern, words in _PHRASES.items():
        text = re.sub(pattern, words, text)
    return text
