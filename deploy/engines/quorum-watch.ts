import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { quorumOf } from "../../chain/consortium/consortium.js";
import { splitAddress } from "../../chain/consortium/join.js";
import { type Micros, SECOND } from "../../chain/time.js";
import type { Reach } from "./engine.js";
import type { Peer, Peers } from "./peers.js";
import type { Rpc } from "./rpc.js";
import type { Run } from "./supervisor.js";

const LOOK_MS = 500;
const HUNG_AFTER_MS = 60_000;
const PROBE_EVERY: Micros = 1.5 * SECOND;
const PROBE_TIMEOUT_MS = 3000;
const ANSWER_HOLDS: Micros = 5 * SECOND;

const heightSchema = z.object({ height: z.coerce.number() });
const netInfoSchema = z.object({
  peers: z.array(z.object({ node_info: z.object({ id: z.string() }) })).nullable(),
});
const dumpSchema = z.object({
  round_state: heightSchema,
  peers: z
    .array(
      z.object({
        node_address: z.string(),
        peer_state: z.object({ round_state: heightSchema }).nullish(),
      }),
    )
    .nullable(),
});

/** What one look at the engine's connections showed. */
export interface Sighting {
  /** They answer, but the engine has no connection to them. */
  readonly missing: readonly Peer[];
  /** Whether it is connected to one that is no member any more. */
  readonly hasStranger: boolean;
}

export interface WatchOptions {
  readonly peers: Peers;
  readonly clock: () => Micros;
  /** When a quorum was last known to be level with us. */
  readonly levelAt: () => Micros | null;
  readonly onLevel: (at: Micros) => void;
}

/**
 * An idle network makes no blocks, so silence says nothing. This asks the engine how far its
 * peers are. The engine takes up to 105 s to notice a dead link, so it also opens a connection to
 * each peer and waits for the first byte of its handshake.
 */
export class QuorumWatch {
  private readonly probes = new Map<string, { sentAt: Micros; answeredAt: Micros }>();
  private connected = new Set<string>();

  constructor(private readonly options: WatchOptions) {}

  reachOf(id: string): Reach {
    if (id === this.options.peers.ownId) return "connected";
    if (!this.answers(id)) return "silent";
    return this.connected.has(id) ? "connected" : "refusing";
  }

  /** Looks twice a second until the run ends. An engine that does not answer shows no quorum. */
  async run(rpc: Rpc, run: Run, tend: (sighting: Sighting) => Promise<void> | void): Promise<void> {
    const [{ signal }, isHung] = [run, lasting(HUNG_AFTER_MS)];
    while (!signal.aborted) {
      const hasFailed = await this.look(rpc)
        .then(tend)
        .then(
          () => false,
          () => true,
        );
      if (isHung(hasFailed)) run.restart("it does not answer");
      await sleep(LOOK_MS, undefined, { signal }).catch(() => undefined);
    }
    this.connected = new Set();
  }

  private async look(rpc: Rpc): Promise<Sighting> {
    const { peers, clock, levelAt } = this.options;
    const { others } = peers;
    const known = new Set(others.map(({ id }) => id));
    for (const id of this.probes.keys()) if (!known.has(id)) this.probes.delete(id);
    for (const peer of others) this.probe(peer);
    const info = await rpc.call("net_info", {}, netInfoSchema);
    this.connected = new Set(info.peers?.map(({ node_info }) => node_info.id));
    // The dump holds the whole block under way, so it is left alone while blocks prove enough.
    if (Math.abs(clock() - (levelAt() ?? 0)) > 2 * SECOND) await this.compareHeights(rpc);
    return {
      missing: others.filter(({ id }) => !this.connected.has(id) && this.answers(id)),
      hasStranger: [...this.connected].some((id) => !known.has(id)),
    };
  }

  private async compareHeights(rpc: Rpc): Promise<void> {
    const { peers, clock, onLevel } = this.options;
    const [askedAt, { voters, ownId }] = [clock(), peers];
    const dump = await rpc.call("dump_consensus_state", {}, dumpSchema);
    const heights = new Map(
      dump.peers?.map((peer) => [
        peer.node_address.split("@")[0],
        peer.peer_state?.round_state.height,
      ]),
    );
    // A peer that is still fetching old blocks shows height 0. One block apart is only timing.
    const isLevel = (height = 0): boolean =>
      height > 0 && Math.abs(height - dump.round_state.height) <= 1;
    const heardAt = voters.map((id) => {
      if (id === ownId) return askedAt;
      return isLevel(heights.get(id)) && this.answers(id)
        ? (this.probes.get(id)?.answeredAt ?? 0)
        : 0;
    });
    const at = heardAt.sort((a, b) => b - a)[quorumOf(voters.length) - 1];
    if (at) onLevel(Math.min(at, askedAt));
  }

  private answers(id: string): boolean {
    return Math.abs(this.options.clock() - (this.probes.get(id)?.answeredAt ?? 0)) <= ANSWER_HOLDS;
  }

  private probe({ id, address }: Peer): void {
    const { clock } = this.options;
    const [state, place] = [
      this.probes.get(id) ?? { sentAt: 0, answeredAt: 0 },
      splitAddress(address),
    ];
    if (!place || Math.abs(clock() - state.sentAt) < PROBE_EVERY) return;
    this.probes.set(id, Object.assign(state, { sentAt: clock() }));
    const socket = connect({ ...place, timeout: PROBE_TIMEOUT_MS }).unref();
    socket.on("error", () => socket.destroy()).on("timeout", () => socket.destroy());
    socket.once("data", () => {
      state.answeredAt = clock();
      socket.destroy();
    });
  }
}

/** Says when something has been so for long enough, and then starts counting again. */
export function lasting(milliseconds: number): (isSo: boolean) => boolean {
  let since: number | null = null;
  return (isSo) => {
    since = isSo ? (since ?? performance.now()) : null;
    if (since === null || performance.now() - since < milliseconds) return false;
    since = null;
    return true;
  };
}
