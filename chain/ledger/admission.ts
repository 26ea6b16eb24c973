// The rules by which every member, on its own, gets the same blocks from an engine's transactions.
import { headerOf, type OpenBatch, openBatch, sameTokens, signerOf } from "../batch.js";
import {
  type Consortium,
  listOf,
  requireConsortium,
  type Roster,
} from "../consortium/consortium.js";
import { isMotion, type Motion, readMotion } from "../consortium/motion.js";
import type { MemberList } from "../members.js";
import { orRefusal, Refused } from "../refusal.js";
import type { Accepted } from "./head.js";
import { replay, Sequence } from "./sequence.js";
import type { LedgerStore } from "./store.js";

export interface AdmissionState {
  readonly store: LedgerStore;
  readonly roster: Roster;
  /** A batch with these bytes whose signature is known to fit. Its signer is checked again. */
  readonly known: (bytes: Uint8Array) => OpenBatch | undefined;
}

export interface Admitted extends Accepted {
  readonly batches: readonly OpenBatch[];
  readonly motions: readonly Motion[];
  readonly refusals: ReadonlyMap<Uint8Array, Refused>;
  /** The consortium after the motions; null if there were none. */
  readonly after: Consortium | null;
}

/** Judges entries against the committed state, and changes nothing. Their order does not matter. */
export async function admitEntries(
  entries: readonly Uint8Array[],
  { store, roster, known }: AdmissionState,
  lookAhead = 0,
): Promise<Admitted> {
  const members = listOf(roster);
  const sequence = new Sequence<OpenBatch>(store, members, lookAhead);
  const refusals = new Map<Uint8Array, Refused>();
  // A batch begins with its network, signer and number, so this sorts by those.
  const sorted = entries.toSorted((a, b) => Buffer.compare(a, b));
  for (const entry of sorted.filter((each) => !isMotion(each))) {
    const refused = await offerBatch(entry, sequence, { members, known });
    if (refused) refusals.set(entry, refused);
  }

  const offered = sorted.filter(isMotion).flatMap((entry) => {
    const motion = orRefusal(() => readMotion(entry));
    if (!(motion instanceof Refused)) return [motion];
    refusals.set(entry, motion);
    return [];
  });
  let after: Consortium | null = null;
  const motions = offered
    .sort((a, b) => a.by - b.by || a.number - b.number)
    .filter((motion) => {
      const refused = orRefusal(() =>
        (after ??= requireConsortium(roster).copy()).apply(motion, sequence.lastNumberOf),
      );
      if (refused instanceof Refused) refusals.set(motion.bytes, refused);
      return !(refused instanceof Refused);
    });
  return { batches: sequence.batches, rivals: sequence.rivals, motions, refusals, after };
}

async function offerBatch(
  bytes: Uint8Array,
  sequence: Sequence<OpenBatch>,
  { members, known }: Pick<AdmissionState, "known"> & { members: MemberList },
): Promise<Refused | null> {
  const header = orRefusal(() => {
    const read = headerOf(bytes);
    signerOf(read, members);
    return read;
  });
  if (header instanceof Refused) return header;
  // Before any hashing, as repeats are common: a sender that is in doubt sends again.
  const earlier = await sequence.earlier(header);
  if (earlier && sameTokens(earlier, bytes)) return replay(header);
  // A copy, so that keeping the batch does not keep the engine's whole message.
  const batch = known(bytes) ?? orRefusal(() => withoutTree(new Uint8Array(bytes), members));
  return batch instanceof Refused ? batch : sequence.offer(batch);
}

function withoutTree(bytes: Uint8Array, members: MemberList): OpenBatch {
  const { network, signer, number, count, signature, tokens } = openBatch(bytes, members);
  return { network, signer, number, count, signature, tokens, bytes };
}
