import { BatchSigner } from "../chain/batch.js";
import type { MemberDesk, MemberRequest } from "../chain/consortium/request.js";
import type { Keyring } from "../chain/keyring.js";
import type { LedgerStore } from "../chain/ledger/store.js";
import { Refused } from "../chain/refusal.js";
import { listedKey, namedNode, userOf } from "./key-choice.js";
import type { NodeGroup } from "./node-group.js";

interface OwnList {
  readonly group: NodeGroup;
  readonly keyring: Keyring;
  readonly store: LedgerStore;
  /** Writes the member list to disk. */
  readonly save: () => void;
}

/** With no consortium there is no vote: the operator's word changes the member list. */
export function ownListDesk(list: OwnList): MemberDesk {
  return (request) => Promise.resolve().then(() => carryOut(request, list));
}

function carryOut(request: MemberRequest, list: OwnList): string {
  const { group, store, save } = list;
  if (request.action === "rotate" && request.role === "node")
    return replace(request.name, false, list);
  if (request.action !== "revoke") {
    const cause = 'this node is in no consortium; its ASes are those under "nodes" in its settings';
    throw new Refused("not-allowed", cause);
  }
  const { key } = listedKey(group.members.members, request.key);
  const user = userOf(group, key);
  if (user !== undefined) return `Key ${key} is revoked. ${replace(user, true, list)}`;
  group.members.retire(key, { lastBatch: store.lastNumberOf(key), revoked: true });
  save();
  return `Key ${key} is revoked.`;
}

function replace(wanted: string | undefined, revoked: boolean, list: OwnList): string {
  const { group, keyring, save } = list;
  const [name, node] = namedNode(group, wanted);
  keyring.dropSuccessor(name);
  const key = keyring.successor(name);
  group.members.retire(node.signer.key.publicKey, { lastBatch: node.signer.lastNumber, revoked });
  group.members.add({ as: node.as, key: key.publicKey, role: "member", name });
  // Before the new key signs anything. A start after a crash finishes the rest.
  save();
  node.signer = new BatchSigner(group.members.network, key);
  keyring.promote(name, () => true);
  return `Node ${name} now signs with key ${key.publicKey}.`;
}
