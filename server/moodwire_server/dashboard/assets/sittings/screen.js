// The screen during a sitting: all of it, and awake.

/** From within a click. Where a browser declines, the view still fills its window. */
export function fillScreen() {
  document.documentElement.requestFullscreen?.().catch(() => {});
}

export function leaveFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen().catch(() => {});
}

/** Until `signal` aborts. `onRefusal` is called where the browser will not. */
export function keepAwake(signal, onRefusal) {
  async function ask() {
    if (document.hidden) return;
    try {
      const lock = await navigator.wakeLock.request("screen");
      if (signal.aborted) lock.release();
      else signal.addEventListener("abort", () => lock.release());
    } catch {
      onRefusal();
    }
  }
  // A lock ends whenever the page is hidden.
  document.addEventListener("visibilitychange", ask, { signal });
  ask();
}
