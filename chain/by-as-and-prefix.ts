import type { Prefix } from "../bgp/prefix.js";

/** A map keyed by an AS and a prefix. Nested, so that a look-up builds no string. */
export class ByAsAndPrefix<T> {
  private readonly byAs = new Map<number, Map<Prefix, T>>();

  get(as: number, prefix: Prefix): T | undefined {
    return this.byAs.get(as)?.get(prefix);
  }

  set(as: number, prefix: Prefix, value: T): void {
    const ofAs = this.byAs.get(as);
    if (ofAs) ofAs.set(prefix, value);
    else this.byAs.set(as, new Map([[prefix, value]]));
  }

  delete(as: number, prefix: Prefix): void {
    this.byAs.get(as)?.delete(prefix);
  }
}
