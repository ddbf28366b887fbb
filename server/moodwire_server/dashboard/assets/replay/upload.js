// Sending a recording's files. Unlike fetch, XMLHttpRequest tells how far it has come.

import { UNREACHABLE, answerOf } from "../common/api.js";

const SILENCE_MS = 20_000;

/** `onProgress` gets the share of all bytes that has been sent. */
export async function upload(replayId, files, onProgress, signal) {
  const total = files.reduce((sum, file) => sum + file.size, 0) || 1;
  let done = 0;
  for (const file of files) {
    signal.throwIfAborted();
    const url = `api/v1/replays/${replayId}/files?${new URLSearchParams({ name: file.name })}`;
    const sent = await post(url, file, (bytes) => onProgress((done + bytes) / total), signal);
    if (!sent.status) throw new Error(UNREACHABLE);
    answerOf(sent.status, sent.responseText);
    done += file.size;
  }
}

/** A large file may take any time, so only a standstill ends it. */
function post(url, file, onBytes, signal) {
  return new Promise((resolve) => {
    const sending = new XMLHttpRequest();
    const abort = () => sending.abort();
    let watchdog = setTimeout(abort, SILENCE_MS);
    sending.upload.addEventListener("progress", (event) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(abort, SILENCE_MS);
      onBytes(event.loaded);
    });
    sending.addEventListener("loadend", () => {
      clearTimeout(watchdog);
      resolve(sending);
    });
    signal.addEventListener("abort", abort);
    sending.open("POST", url);
    sending.send(file);
  });
}
