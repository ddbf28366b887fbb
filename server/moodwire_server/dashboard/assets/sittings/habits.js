// What this browser chose last time. Sittings compare best when they are set up alike.

const KEY = "moodwire.sittings.1";
const habits = { aim: "calm", minutes: 10, eyes: "closed", volume: 60, ...stored() };

function stored() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return null;
  }
}

export function habit(name) {
  return habits[name];
}

export function keepHabits(changes) {
  Object.assign(habits, changes);
  try {
    localStorage.setItem(KEY, JSON.stringify(habits));
  } catch {
    // A browser that stores nothing forgets them with the page.
  }
}
