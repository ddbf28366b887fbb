// Asking the server again and again, one request at a time.

/** Runs `step` until `signal` aborts. It gives the milliseconds to wait before the next. */
export async function repeat(signal, step) {
  while (!signal.aborted) {
    const pause = await step();
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
