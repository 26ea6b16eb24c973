import { BatchSigner, type OpenBatch, type SignedBatch } from "../chain/batch.js";
import { sha256Hex } from "../chain/hashing.js";
import { type SigningKey, throwawayKey } from "../chain/keys.js";
import { MemberList } from "../chain/members.js";
import { RsctNode } from "./node.js";
import { RecentTokens } from "./recent-tokens.js";
import type { RouteChange } from "./route-change.js";

export interface NodeKey {
  readonly as: number;
  readonly key: SigningKey;
  readonly name?: string;
}

/** The nodes of one process. They see each other's tokens before these are committed. */
export class NodeGroup {
  readonly nodes: readonly RsctNode[];
  readonly byName = new Map<string, RsctNode>();
  private readonly recent = new RecentTokens();
  private readonly byAs = new Map<number, RsctNode>();

  constructor(
    readonly members: MemberList,
    keys: readonly NodeKey[],
    lastNumberOf: (signer: string) => number = () => 0,
  ) {
    this.nodes = keys.map(({ as, key, name = key.publicKey }) => {
      const signer = new BatchSigner(members.network, key, lastNumberOf(key.publicKey));
      const node = new RsctNode(as, signer, members, this.recent);
      this.byName.set(name, node);
      return node;
    });
    for (const node of this.nodes.toReversed()) this.byAs.set(node.as, node);
  }

  /** A network that lives in memory only. Its keys are no secret, and its ids are repeatable. */
  static throwaway(ases: Iterable<number>): NodeGroup {
    const keys = [...ases].map((as) => ({ as, key: throwawayKey(`AS${as}`) }));
    const members = keys.map(({ as, key }) => ({
      as,
      key: key.publicKey,
      role: "member" as const,
    }));
    return new NodeGroup(new MemberList(sha256Hex("RSCT throwaway network"), members), keys);
  }

  /** The first node of the AS: the one that speaks for it in a change log. */
  nodeOf(as: number): RsctNode | undefined {
    return this.byAs.get(as);
  }

  /** The node that has this key, or had it before a rotation. */
  nodeWith(key: string): RsctNode | undefined {
    const owner = this.members.ownerOf(key);
    const named = this.byName.get(owner?.name ?? key);
    if (named && named.as === owner?.as) return named;
    return this.nodes.find(({ signer }) => signer.key.publicKey === key);
  }

  /** Notes a batch from the ledger's pending view, so that PT can name its tokens. */
  learn({ signer, tokens }: OpenBatch): void {
    if (this.nodeWith(signer)) return;
    for (const token of tokens) this.recent.add(token);
    for (const node of this.nodes) node.causesCame(tokens);
  }

  get backlog(): number {
    return this.nodes.reduce((sum, node) => sum + node.backlog, 0);
  }

  /** Records changes that are sorted by time, with no wait for causes. Counts the new tokens. */
  recordLog(changes: readonly RouteChange[]): number {
    let recorded = 0;
    for (const change of changes) if (this.nodeOf(change.as)?.recordLogged(change)) recorded++;
    for (const node of this.nodes) node.flush();
    return recorded;
  }

  sign(): SignedBatch[] {
    return this.nodes.flatMap((node) => node.sign());
  }
}
