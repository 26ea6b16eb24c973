import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { FormatError } from "../bgp/bytes.js";
import { writeDurably } from "./durable-file.js";
import { loadOrCreateKey, type SigningKey } from "./keys.js";
import { EmbeddedLedger } from "./ledger/embedded.js";
import type { Ledger } from "./ledger/ledger.js";
import { LedgerStore } from "./ledger/store.js";
import { type Member, MemberList } from "./members.js";
import { parseJson, within } from "./schema.js";

export interface Identity {
  readonly as: number;
  /** Names the key file. */
  readonly name: string;
}

export interface DataFolder<T extends Identity> {
  readonly members: MemberList;
  readonly ledger: Ledger;
  readonly identities: readonly (T & { readonly key: SigningKey })[];
}

export const membersPathIn = (folder: string): string => join(folder, "members.json");
export const ledgerPathIn = (folder: string): string => join(folder, "ledger");

export function readMembers(folder: string): MemberList {
  const path = membersPathIn(folder);
  return within(path, () => MemberList.fromJSON(parseJson(readFileSync(path, "utf8"))));
}

function saveMembers(folder: string, members: MemberList): void {
  writeDurably(membersPathIn(folder), `${JSON.stringify(members, null, 2)}\n`);
}

/** Opens a data folder or makes one. Each identity gets a key and a place in the member list. */
export async function openDataFolder<T extends Identity>(
  folder: string,
  wanted: readonly T[],
): Promise<DataFolder<T>> {
  mkdirSync(join(folder, "keys"), { recursive: true, mode: 0o700 });
  if (!existsSync(membersPathIn(folder))) {
    if (existsSync(ledgerPathIn(folder))) {
      throw new FormatError(`${membersPathIn(folder)} is missing; restore it from a backup`);
    }
    saveMembers(folder, new MemberList(randomBytes(32).toString("hex"), []));
  }
  // The store's lock guards the whole folder, so it is taken before keys or members change.
  const known = readMembers(folder);
  const store = await LedgerStore.open(ledgerPathIn(folder), known.network);
  try {
    const added: Member[] = [];
    const identities = wanted.map((identity) => {
      const path = join(folder, "keys", `${identity.name}.key`);
      const key = loadOrCreateKey(path);
      const owner = known.ownerOf(key.publicKey);
      if (!owner) added.push({ as: identity.as, key: key.publicKey, role: "member" });
      else if (owner.as !== identity.as) {
        const cause = `this key belongs to AS${owner.as}, not AS${identity.as}`;
        throw new FormatError(`${path}: ${cause}; give the node another name`);
      }
      return { ...identity, key };
    });
    const members = new MemberList(known.network, [...known.members, ...added]);
    if (added.length > 0) saveMembers(folder, members);
    return { members, identities, ledger: new EmbeddedLedger(store, members) };
  } catch (error) {
    await store.close();
    throw error;
  }
}
