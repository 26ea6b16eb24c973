import { randomBytes } from "node:crypto";
import { z } from "zod";
import { FormatError } from "../../bgp/bytes.js";
import { canonicalJson } from "../canonical-json.js";
import { sha256Hex } from "../hashing.js";
import { hexSchema, parseWith, versionSchema } from "../schema.js";
import { checkJoin, type Join, joinSchema, keysIn } from "./join.js";

export const BFT_ENGINES = ["cometbft", "bigchaindb"] as const;
export type BftEngine = (typeof BFT_ENGINES)[number];

/** Every engine keeps a connection to every other. */
export const MAX_MEMBERS = 128;

/** In the engine, every member has this same weight. */
export const VOTING_POWER = 10;

export const genesisSchema = z.strictObject({
  format: z.literal(
    "rsct-genesis",
    "expected a genesis, which rsct network genesis makes from the join files",
  ),
  version: versionSchema(1),
  engine: z.enum(BFT_ENGINES),
  /** Two networks of the same members must differ, or a batch of one would count in the other. */
  nonce: hexSchema(16),
  members: z.array(joinSchema).min(1).max(MAX_MEMBERS),
});

export type Genesis = z.infer<typeof genesisSchema>;

export function networkOf(genesis: Genesis): string {
  return sha256Hex(`RSCT genesis\0${canonicalJson(genesis)}`);
}

export function parseGenesis(json: unknown): Genesis {
  const genesis = parseWith(genesisSchema, json);
  const owners = new Map<string | number, number>();
  for (const join of genesis.members) {
    const { as } = checkJoin(join);
    if (owners.has(as)) throw new FormatError(`AS${as} has two join files`);
    for (const value of [as, ...keysIn(join)]) {
      const other = owners.get(value);
      if (other !== undefined) throw new FormatError(`AS${other} and AS${as} share key ${value}`);
      owners.set(value, as);
    }
  }
  return genesis;
}

export function assembleGenesis(engine: BftEngine, joins: readonly Join[]): Genesis {
  const [nonce, members] = [randomBytes(16).toString("hex"), joins.toSorted((a, b) => a.as - b.as)];
  return parseGenesis({ format: "rsct-genesis", version: 1, engine, nonce, members });
}
