export const Exit = { done: 0, failed: 1, usage: 2, damaged: 3 } as const;

export type ExitStatus = (typeof Exit)[keyof typeof Exit];

/** Wrong usage or settings. */
export class UsageError extends Error {}

/** Aborts at Ctrl-C, SIGTERM or a closed terminal. Further ones are ignored while we clean up. */
export function untilInterrupted(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"])
    process.on(signal, () => controller.abort());
  return controller.signal;
}
