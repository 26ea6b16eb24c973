import { messageOf } from "../bgp/bytes.js";
import { MemberList } from "../chain/members.js";
import { parseJson, within } from "../chain/schema.js";
import { UsageError } from "./exit.js";
import { readText } from "./text-input.js";

const MAX_MEMBERS_BYTES = 64 * 1024 * 1024;

/** A member list that the user has chosen to trust. */
export async function readMembersFile(path: string): Promise<MemberList> {
  try {
    const text = await readText(path, MAX_MEMBERS_BYTES);
    return within(path, () => MemberList.fromJSON(parseJson(text)));
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}
