import type { Family } from "../../bgp/address.js";
import { type Bits, bitsOf, commonBits, prefixOf } from "../../bgp/prefix-bits.js";
import { familyOf, type Prefix } from "../../bgp/prefix.js";
import { type Chain, MAX_LISTED_PREFIXES } from "../../chain/evidence/finding.js";

const MAX_LISTED_ASES = 1000;
/** Chains kept as evidence: the first ones, then only such as reach a further AS. */
const WITNESSES = { first: 16, most: 48 };

/** What one cause has moved, within fixed bounds however much that is. */
export class Tally {
  tokens = 0;
  prefixCount = 0;
  readonly prefixes = new Set<Prefix>();
  readonly ases = new Set<number>();
  readonly witnesses: Chain[] = [];
  /** The smallest blocks that hold the prefixes past the listed ones. */
  private unlisted: Map<Family, Bits> | null = null;

  /** Every prefix is one of these, or lies within one. */
  get blocks(): Prefix[] {
    return [...this.prefixes, ...[...(this.unlisted ?? [])].map((block) => prefixOf(...block))];
  }

  static of(parts: readonly Tally[]): Tally {
    const sum = new Tally();
    for (const part of parts) sum.absorb(part);
    return sum;
  }

  /** Past the listed prefixes, it is up to the caller to add each only once. */
  addPrefix(prefix: Prefix): void {
    if (this.prefixes.has(prefix)) return;
    this.prefixCount++;
    if (this.prefixes.size < MAX_LISTED_PREFIXES) this.prefixes.add(prefix);
    else if (this.unlisted?.get(familyOf(prefix)) !== "")
      this.widen(familyOf(prefix), bitsOf(prefix));
  }

  addToken(as: number): void {
    this.tokens++;
    if (this.ases.size < MAX_LISTED_ASES) this.ases.add(as);
  }

  /** Counts the chain's last token. */
  addEffect(chain: Chain): void {
    const effect = chain.at(-1);
    if (!effect) return;
    const room = this.ases.has(effect.un) ? WITNESSES.first : WITNESSES.most;
    if (this.witnesses.length < room) this.witnesses.push(chain);
    this.addToken(effect.un);
  }

  /** Leaves this one empty, as its incident may go on adding up both. */
  moveTo(other: Tally): void {
    other.absorb(this);
    this.tokens = this.prefixCount = this.witnesses.length = 0;
    this.prefixes.clear();
    this.unlisted = null;
  }

  absorb(other: Tally): void {
    this.tokens += other.tokens;
    this.prefixCount += other.prefixCount - other.prefixes.size;
    for (const prefix of other.prefixes) this.addPrefix(prefix);
    for (const block of other.unlisted ?? []) this.widen(...block);
    for (const as of other.ases) if (this.ases.size < MAX_LISTED_ASES) this.ases.add(as);
    this.witnesses.push(...other.witnesses.slice(0, WITNESSES.most - this.witnesses.length));
  }

  private widen(family: Family, bits: Bits): void {
    this.unlisted ??= new Map();
    this.unlisted.set(family, commonBits(this.unlisted.get(family) ?? bits, bits));
  }
}
