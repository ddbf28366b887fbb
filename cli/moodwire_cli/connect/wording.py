"""A headset's messages, which are written for a terminal, in the Headset page's words."""

import re

from moodwire_feed.text import one_line

_AGAIN = "connect it again on the Headset page"
_INSTEAD = {
    r", and find its port with: moodwire devices": ".",
    r"(does not work as a serial port): .*?(?= Find the|$)": r"\1.",
    r"Find the dongle's port with: moodwire devices": "Choose the dongle's port.",
    r"Check the port with moodwire devices, and set": "Check that this is its port, and set",
    r"or use cyton:\S+": "or choose the board “OpenBCI Cyton”.",
    r"Use daisy:\S+": "Choose the board “OpenBCI Cyton with Daisy”.",
    r"Join the port's group, .*": "Ask an administrator to add you to the group “dialout”, and "
    "log in to this computer again.",
    r"other moodwire that": "other Moodwire that",
    r"Plug in a Bluetooth adapter, install BlueZ, .*power on": "Turn Bluetooth on, or plug in an "
    "adapter.",
    r"Mind Monitor and the SOURCE osc:5000": "Mind Monitor",
    r"Give one of them as the source": "Look again, and choose one of them",
    r"check MOODWIRE_EMOTIV_CLIENT_ID and MOODWIRE_EMOTIV_CLIENT_SECRET": "check the client id "
    "and secret",
    r"then set MOODWIRE_EMOTIV_CLIENT_ID and \w+": "and enter them on the Headset page",
    r": correct or unset MOODWIRE_EMOTIV_LICENSE": "",
    r", and check MOODWIRE_EMOTIV_URL if you have set it": "",
    r"Save https\S+ as a raw file, .*its path\.": "This page cannot mend that. Follow “The "
    "certificate” on the manual's page about Emotiv, once.",
    r"[Cc]annot reach Emotiv's Cortex service at .*?\.(?= Start)": "The EMOTIV Launcher does not "
    "answer.",
    r"Cortex refused \w+ with error (-?\d+): (.*?)\.?(?= [A-Z][a-z]+ [a-z]|$)": "Emotiv's "
    r"software refused: \2 (its error \1).",
    r", or name one that is there: .*?\.(?= |$)": ".",
    r", or (give the true rate with|correct) --rate": "",
    r"--channels gives": "The wiring has",
    r"If yours differs, give --channels": f"If yours differs, {_AGAIN} with its wiring",
    r"with --channels( A,B,…)?": "on the Headset page",
    r"or choose another port, here and in the app": "and try again",
    r"or start Moodwire again": f"or {_AGAIN}",
    r"Stop that one, or give this one an id of its own: .*": "Stop that one first.",
    r"\b(cyton|daisy|ganglion|muse|emotiv|lsl):(?=\S)": "",
    r"\bosc:\d+": "Mind Monitor",
}
_FOR_A_TERMINAL = re.compile(r"(?<![\w-])--[a-z]|\bmoodwire [a-z]|MOODWIRE_|\bSOURCE|`")


def for_the_page(message: object) -> str:
    """Advice that only a terminal can follow is left out."""
    text = one_line(str(message))
    for pattern, instead in _INSTEAD.items():
        text = re.sub(pattern, instead, text)
    sentences = re.split(r"(?<=[.!?]) (?=[A-Z`])", text)
    text = " ".join(each for each in sentences if not _FOR_A_TERMINAL.search(each))
    # Not the first letter of a name, such as obci_eeg1 or iPhone.
    return re.sub(r"^[a-z](?=[a-z]* )", lambda first: first[0].upper(), text)
