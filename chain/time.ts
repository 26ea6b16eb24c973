/** A time since 1970, or a span, in microseconds. Exact until the year 2255. */
export type Micros = number;

export const MILLISECOND: Micros = 1000;
export const SECOND: Micros = 1_000_000;

export function fromSeconds(seconds: number): Micros {
  return Math.round(seconds * SECOND);
}

export function toIso(time: Micros): string {
  return new Date(Math.floor(time / MILLISECOND)).toISOString();
}

/** The wall clock, finer than `Date.now()`. It follows the system's when that is set. */
export function systemClock(): () => Micros {
  let origin = performance.timeOrigin;
  return () => {
    const elapsed = performance.now();
    if (Math.abs(origin + elapsed - Date.now()) > 20) origin = Date.now() - elapsed;
    return Math.round((origin + elapsed) * MILLISECOND);
  };
}
