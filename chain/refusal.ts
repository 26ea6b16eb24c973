import { FormatError } from "../bgp/bytes.js";

export const REFUSALS = [
  "malformed",
  "too-large",
  "other-network",
  "unknown-signer",
  "retired-key",
  "wrong-as",
  "bad-signature",
  "out-of-sequence",
  "replay",
  /** Another batch of that key has the same number. */
  "conflict",
  /** A change of membership that the rules do not allow. */
  "not-allowed",
] as const;

export type Refusal = (typeof REFUSALS)[number];

/** Something that was offered to the ledger breaks its rules. */
export class Refused extends FormatError {
  constructor(
    readonly reason: Refusal,
    message: string,
  ) {
    super(message);
  }
}

/** The result of `read`, or why it was refused. Any other FormatError counts as `malformed`. */
export function orRefusal<T>(read: () => T): T | Refused {
  try {
    return read();
  } catch (error) {
    if (error instanceof Refused) return error;
    if (error instanceof FormatError) return new Refused("malformed", error.message);
    throw error;
  }
}
