import { FormatError } from "../../bgp/bytes.js";
import { sha256Hex } from "../hashing.js";
import { MemberList } from "../members.js";
import { type Refusal, Refused } from "../refusal.js";
import { type Genesis, MAX_MEMBERS, networkOf } from "./genesis.js";
import { checkJoin, fingerprintOf, type Join, keysIn } from "./join.js";
import type { Action, Motion } from "./motion.js";

const MAX_OPEN_VOTES = 16;
/** Over the life of an AS's membership. Every validator remembers every key. */
const MAX_KEYS_PER_AS = 10_000;

export interface Proposal {
  readonly as: number;
  /** Null for a removal. */
  readonly join: Join | null;
  readonly voters: readonly number[];
}

/** The number of a key's latest committed batch. */
type LastNumberOf = (key: string) => number;

/** More than two thirds. */
export function quorumOf(members: number): number {
  return Math.floor((2 * members) / 3) + 1;
}

function forbid(cause: string): never {
  throw new Refused("not-allowed", cause);
}

/** Who is a member, as it follows from the genesis and the motions in the ledger. */
export class Consortium {
  readonly members: MemberList;
  private joins = new Map<number, Join>();
  private votes = new Map<string, Proposal>();
  private lastMotions = new Map<number, { readonly number: number; readonly hash: string }>();
  /** Every key that any member has had. None may come back. */
  private used = new Set<string>();
  private keyCounts = new Map<number, number>();

  constructor(
    readonly genesis: Genesis,
    original?: Consortium,
  ) {
    this.members = new MemberList(networkOf(genesis), original?.members.members ?? []);
    if (!original) {
      for (const join of genesis.members) this.seat(join, () => 0);
      return;
    }
    [this.joins, this.votes] = [new Map(original.joins), new Map(original.votes)];
    [this.lastMotions, this.used] = [new Map(original.lastMotions), new Set(original.used)];
    this.keyCounts = new Map(original.keyCounts);
  }

  /** For trying motions out. */
  copy(): Consortium {
    return new Consortium(this.genesis, this);
  }

  /** The current join file of each member. */
  get seats(): Join[] {
    return [...this.joins.values()].sort((a, b) => a.as - b.as);
  }

  get proposals(): Proposal[] {
    return [...this.votes.values()];
  }

  seatOf(as: number): Join | undefined {
    return this.joins.get(as);
  }

  lastMotionOf(as: number): number {
    return this.lastMotions.get(as)?.number ?? 0;
  }

  /** Throws a FormatError, and changes nothing, if the motion breaks the rules. */
  apply(motion: Motion, lastNumberOf: LastNumberOf): void {
    const { by, number, action, bytes } = motion;
    const seat = this.moverOf(motion);
    if (action.kind === "update") this.update(seat, action, lastNumberOf);
    else if (action.kind === "withdraw") this.withdraw(by, action.as);
    else if (action.kind === "remove") this.vote(by, action.as, null);
    else this.vote(by, action.join.as, checkJoin(action.join));
    this.lastMotions.set(by, { number, hash: sha256Hex(bytes) });
    this.carry(lastNumberOf);
  }

  /** The member list as it stands, with the genesis that a validator must start from. */
  toJSON(): ReturnType<MemberList["toJSON"]> {
    return { ...this.members.toJSON(), genesis: this.genesis };
  }

  private moverOf(motion: Motion): Join {
    const { network, by, number, bytes } = motion;
    const refuse = (reason: Refusal, cause: string): never => {
      throw new Refused(reason, `motion ${number} of AS${by}: ${cause}`);
    };
    if (network !== this.members.network) refuse("other-network", "it is from another network");
    if (this.lastMotions.get(by)?.hash === sha256Hex(bytes)) refuse("replay", "it is committed");
    const seat = this.joins.get(by) ?? refuse("unknown-signer", "that AS is not a member");
    if (!motion.isSignedBy(seat.admin)) refuse("bad-signature", "its admin key did not sign this");
    const next = this.lastMotionOf(by) + 1;
    return number === next ? seat : refuse("out-of-sequence", `the next number is ${next}`);
  }

  private update(
    seat: Join,
    { join, revoked }: Extract<Action, { kind: "update" }>,
    lastNumberOf: LastNumberOf,
  ): void {
    if (checkJoin(join).as !== seat.as) forbid(`AS${seat.as} cannot change AS${join.as}'s keys`);
    const kept = new Set(join.nodes.map(({ key }) => key));
    for (const key of revoked) {
      if (this.members.ownerOf(key)?.as === seat.as && !kept.has(key)) continue;
      forbid(`${key} is not a node key that AS${seat.as} has given up`);
    }
    const sameEngine = join.engine.key === seat.engine.key && join.peer.key === seat.peer.key;
    if (!sameEngine && this.genesis.engine === "bigchaindb") {
      forbid("on BigchainDB the engine's keys stay those of the genesis");
    }
    const obstacle = this.obstacleToKeys(join, seat);
    if (obstacle !== null) forbid(obstacle);
    this.seat(join, lastNumberOf);
    for (const key of revoked) this.members.retire(key, { lastBatch: 0, revoked: true });
  }

  private vote(by: number, as: number, join: Join | null): void {
    const name = join ? `admit ${fingerprintOf(join)}` : `remove ${as}`;
    const proposal = this.votes.get(name) ?? { as, join, voters: [] };
    const obstacle = this.obstacleTo(proposal);
    if (obstacle !== null) forbid(obstacle);
    if (proposal.voters.includes(by)) forbid(`AS${by} has voted for this already`);
    if (this.proposals.filter(({ voters }) => voters.includes(by)).length >= MAX_OPEN_VOTES) {
      forbid(`AS${by} has ${MAX_OPEN_VOTES} open votes; withdraw one first`);
    }
    this.votes.set(name, { ...proposal, voters: [...proposal.voters, by] });
  }

  private withdraw(by: number, as: number): void {
    if (!this.proposals.some((each) => each.as === as && each.voters.includes(by))) {
      forbid(`AS${by} has no open vote on AS${as}`);
    }
    this.dropVotes((voter, proposal) => voter === by && proposal.as === as);
  }

  private dropVotes(isVoid: (voter: number, proposal: Proposal) => boolean): void {
    for (const [name, proposal] of this.votes) {
      const voters = proposal.voters.filter((voter) => !isVoid(voter, proposal));
      if (voters.length > 0) this.votes.set(name, { ...proposal, voters });
      else this.votes.delete(name);
    }
  }

  /** A removal lowers the quorum, so one proposal can carry the next. */
  private carry(lastNumberOf: LastNumberOf): void {
    for (;;) {
      this.dropVotes((voter, each) => !this.joins.has(voter) || this.obstacleTo(each) !== null);
      const carried = this.proposals.find((p) => p.voters.length >= quorumOf(this.joins.size));
      if (!carried) return;
      if (carried.join) this.seat(carried.join, lastNumberOf);
      else this.unseat(carried.as, lastNumberOf);
    }
  }

  private obstacleTo({ as, join }: Proposal): string | null {
    if (!join && !this.joins.has(as)) return `AS${as} is not a member`;
    if (!join) return this.joins.size > 1 ? null : "the last member cannot be removed";
    if (this.joins.has(as)) return `AS${as} is a member already`;
    if (this.joins.size >= MAX_MEMBERS) return `a consortium has ${MAX_MEMBERS} members at most`;
    return this.obstacleToKeys(join, undefined);
  }

  /** Each key must be new, or stand where it stood in the member's last join file. */
  private obstacleToKeys(join: Join, seat: Join | undefined): string | null {
    const placed = ({ admin, engine, peer, nodes }: Join): string[] => [
      `${admin} admin`,
      `${engine.key} engine`,
      `${peer.key} peer`,
      ...nodes.map(({ key, name }) => `${key} node ${name}`),
    ];
    const before = new Set(seat ? placed(seat) : []);
    const added = placed(join).flatMap((place) => (before.has(place) ? [] : place.slice(0, 64)));
    const old = added.find((key) => this.used.has(key));
    if (old !== undefined)
      return `key ${old} was used before; AS${join.as} needs new ones, as from rsct member init --renew`;
    return (this.keyCounts.get(join.as) ?? 0) + added.length > MAX_KEYS_PER_AS
      ? `AS${join.as} has had ${MAX_KEYS_PER_AS} keys, which is the limit`
      : null;
  }

  private seat(join: Join, lastNumberOf: LastNumberOf): void {
    const { as, nodes } = join;
    this.retireAllBut(as, nodes, lastNumberOf);
    this.joins.set(as, join);
    const added = keysIn(join).filter((key) => !this.used.has(key));
    for (const key of added) this.used.add(key);
    this.keyCounts.set(as, (this.keyCounts.get(as) ?? 0) + added.length);
    for (const { key, name } of nodes) {
      if (!this.members.ownerOf(key)) this.members.add({ as, key, role: "member", name });
    }
  }

  private unseat(as: number, lastNumberOf: LastNumberOf): void {
    this.retireAllBut(as, [], lastNumberOf);
    this.joins.delete(as);
    this.members.exclude(as);
  }

  private retireAllBut(as: number, kept: Join["nodes"], lastNumberOf: LastNumberOf): void {
    for (const key of this.members.keysOf(as)) {
      if (kept.some((node) => node.key === key)) continue;
      this.members.retire(key, { lastBatch: lastNumberOf(key), revoked: false });
    }
  }
}

/** Who may sign: a list that one operator keeps, or a consortium that governs itself. */
export type Roster = MemberList | Consortium;

export function listOf(roster: Roster): MemberList {
  return roster instanceof Consortium ? roster.members : roster;
}

/** The roster as it was before the first block. A plain list has no history. */
export function atGenesis(roster: Roster): Roster {
  return roster instanceof Consortium ? new Consortium(roster.genesis) : roster;
}

export function requireConsortium(roster: Roster): Consortium {
  if (roster instanceof Consortium) return roster;
  throw new FormatError("a change of membership, but the member list has no genesis");
}
