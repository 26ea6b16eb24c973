import { setTimeout as sleep } from "node:timers/promises";

const POLL_MS = 50;
const PATIENCE_SECONDS = 90;

export async function waitFor(
  what: string,
  signal: AbortSignal,
  isDone: () => boolean | Promise<boolean>,
): Promise<void> {
  const deadline = Date.now() + PATIENCE_SECONDS * 1000;
  while (!(await isDone())) {
    if (Date.now() > deadline) throw new Error(`waited ${PATIENCE_SECONDS} s in vain for ${what}`);
    await sleep(POLL_MS, undefined, { signal });
  }
}
