// Files that come from other members: member lists, join files and the genesis.
import { existsSync } from "node:fs";
import { messageOf } from "../bgp/bytes.js";
import { type Genesis, parseGenesis } from "../chain/consortium/genesis.js";
import { type Join, parseJoin } from "../chain/consortium/join.js";
import { parseRoster, type RosterFile } from "../chain/consortium/roster-file.js";
import { parseJson, within } from "../chain/schema.js";
import { UsageError } from "./exit.js";
import { readText } from "./input/text.js";

const MAX_FILE_BYTES = 64 * 1024 * 1024;

async function readJsonFile<T>(path: string, parse: (json: unknown) => T): Promise<T> {
  try {
    const text = await readText(path, MAX_FILE_BYTES);
    return within(path, () => parse(parseJson(text)));
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

/** A member list or a genesis that the user has chosen to trust. */
export function readMembersFile(path: string): Promise<RosterFile> {
  return readJsonFile(path, parseRoster);
}

export function readJoinFile(path: string): Promise<Join> {
  return readJsonFile(path, parseJoin);
}

export function readGenesisOrJoin(path: string): Promise<Genesis | Join> {
  const isJoin = (json: unknown): boolean => json instanceof Object && "admin" in json;
  return readJsonFile(path, (json) => (isJoin(json) ? parseJoin(json) : parseGenesis(json)));
}

export async function readGenesisFile(path: string): Promise<Genesis> {
  if (existsSync(path)) return readJsonFile(path, parseGenesis);
  const cure = "get it from a member, or make it from the join files with rsct network genesis";
  throw new UsageError(`${path}: there is no genesis yet; ${cure}`);
}
