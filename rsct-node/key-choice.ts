// Which key an operator's request means.
import type { Member } from "../chain/members.js";
import { Refused } from "../chain/refusal.js";
import type { NodeGroup } from "./node-group.js";
import type { RsctNode } from "./node.js";

export function namedNode({ byName }: NodeGroup, name: string | undefined): [string, RsctNode] {
  const [found, other] = [...byName].filter(([each]) => each === (name ?? each));
  if (found && !other) return found;
  const cause = name === undefined ? "name the node" : `no node here is called ${name}`;
  throw new Refused("not-allowed", `${cause}; there are: ${[...byName.keys()].join(", ")}`);
}

/** @param wanted A public key, or the name of a node with one key that is not retired. */
export function listedKey(ours: readonly Member[], wanted: string): Member {
  const [found, other] = ours.filter(
    ({ key, name, retired }) => key === wanted.toLowerCase() || (name === wanted && !retired),
  );
  if (found?.retired?.revoked) throw new Refused("not-allowed", "that key is revoked already");
  if (found && !other) return found;
  const cause = found ? `several keys are called ${wanted}` : `we have no node key ${wanted}`;
  throw new Refused(
    "not-allowed",
    `${cause}; give one that rsct member list shows, or rotate --admin or --engine`,
  );
}

/** The name of the node that signs with this key now. */
export function userOf({ byName }: NodeGroup, key: string): string | undefined {
  return [...byName].find(([, { signer }]) => signer.key.publicKey === key)?.[0];
}
