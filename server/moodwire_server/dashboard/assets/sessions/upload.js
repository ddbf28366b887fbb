// Sending a recording's files. Unlike fetch, XMLHttpRequest tells how far it has come.

import { answerOf } from "../common/api.js";

/** `onProgress` gets the share of all bytes that has been sent. */
export async function upload(replayId, files, onProgress, signal) {
  const total = files.reduce((sum, file) => sum + file.size, 0) || 1;
  let done = 0;
  onProgress(0);
  for (const file of files) {
    signal.throwIfAborted();
    const url = `api/v1/replays/${replayId}/files?${new URLSearchParams({ name: file.name })}`;
    const sent = await post(url, file, (bytes) => onProgress((done + bytes) / total), signal);
    if (!sent.status) {
      throw new Error(`${file.name} could not be sent. Check that the server runs, and try again.`);
    }
    answerOf(sent.status, sent.responseText);
    done += file.size;
  }
}

function post(url, file, onBytes, signal) {
  return new Promise((resolve) => {
    const sending = new XMLHttpRequest();
    sending.upload.addEventListener("progress", (event) => onBytes(event.loaded));
    sending.addEventListener("loadend", () => resolve(sending));
    signal.addEventListener("abort", () => sending.abort());
    sending.open("POST", url);
    sending.send(file);
  });
}
