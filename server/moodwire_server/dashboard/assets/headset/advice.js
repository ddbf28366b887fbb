// What to do with each kind of headset: before it connects, while it does, and to seat it.

const MUSE_FIT =
  "Wipe your forehead, put the band across its middle, and tuck the ear pieces behind your ears, " +
  "with no hair under them.";
const ANY_FIT = "Put it on, with every electrode and the reference on the skin, not on hair.";
const WAIT = "This takes a few seconds.";

const ADVICE = {
  openbci: {
    prepare: "Switch the board on. A Cyton’s switch goes to PC, and its dongle’s to GPIO 6.",
    fit:
      "Clip the reference and the bias to your ear lobes. Part the hair under each electrode, " +
      "and press it to the skin.",
  },
  muse: {
    prepare: "Switch the Muse on, and close any app that connects to it, on your phone too.",
    waiting: "Bluetooth can take half a minute. Keep the Muse near this computer.",
    fit: MUSE_FIT,
  },
  emotiv: {
    prepare: "Keep the EMOTIV Launcher running, and be logged in to it.",
    waiting: "The first time, the EMOTIV Launcher asks you to approve access. Approve it there.",
    fit: "Moisten every pad well, and seat the two references behind your ears first.",
  },
  lsl: { prepare: "Keep the stream running in the headset’s own software." },
  mind_monitor: {
    prepare:
      "Moodwire will take EEG from any phone on your network, on port 5000. " +
      "Connect the Muse to Mind Monitor first.",
    waiting:
      "In Mind Monitor’s settings, set OSC Stream Target IP to this computer’s address, which its " +
      "network settings show, and OSC Stream Port to 5000. Then tap the stream button.",
    fit: MUSE_FIT,
  },
  simulator: {
    prepare: "Its signal is made up, and every reading is marked as simulated.",
    fit: "A simulator has nothing to seat.",
  },
};

export function adviceFor(kind) {
  return { prepare: "", waiting: WAIT, fit: ANY_FIT, ...ADVICE[kind] };
}
