import { type Keyring, SLOTS } from "../keyring.js";
import { heldKey, type Join, signJoin } from "./join.js";

/** The join file of a member whose keys are in `keyring`. Missing keys are made. */
export function ownJoin(
  keyring: Keyring,
  { as, address, names }: { as: number; address: string; names: readonly string[] },
): Join {
  const engine = heldKey(keyring.key(SLOTS.engine), as, "engine");
  const peer = heldKey(keyring.key(SLOTS.peer), as, "peer");
  const nodes = names.map((name) => ({ name, ...heldKey(keyring.key(name), as, "node") }));
  return signJoin({ as, address, engine, peer, nodes }, keyring.key(SLOTS.admin));
}
