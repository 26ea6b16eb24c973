import { FAMILIES } from "../bgp/address.js";
import type { Hops } from "../bgp/path.js";
import type { Prefix } from "../bgp/prefix.js";
import { type Micros, MILLISECOND } from "../chain/time.js";
import type { Route } from "../rsct-node/observation.js";
import type { RsctNode } from "../rsct-node/node.js";
import type { Peer } from "../rsct-node/offers.js";
import type { RouteChange } from "../rsct-node/route-change.js";
import { RouterView } from "../rsct-node/router-view.js";
import type { EventQueue } from "./event-queue.js";
import type { RouterListener } from "./network.js";
import type { Random } from "./random.js";
import type { Scenario } from "./scenario.js";

const TICK: Micros = 50 * MILLISECOND;

interface Member {
  readonly node: RsctNode;
  readonly view: RouterView;
  readonly clockOffset: Micros;
  /** Each feed keeps its own order, and has none with the other. */
  readonly lastArrival: { bgp: Micros; bmp: Micros };
  ticking: boolean;
}

export interface FeedSimulation {
  readonly queue: EventQueue;
  readonly random: Random;
  readonly conditions: Scenario["conditions"];
  /** BMP shows the routes before import policy too. That tells a filter from a withdrawal. */
  readonly prePolicy?: boolean;
  /** The node has tokens to sign. */
  readonly onTokens: (node: RsctNode) => void;
  readonly onChange?: (change: RouteChange) => void;
  readonly onAnyChange?: (change: RouteChange) => void;
}

const peer = (as: number): Peer => ({ name: String(as), as });

/** Gives real nodes what iBGP and BMP would give them, so that they work out each cause. */
export class SimulatedFeeds implements RouterListener {
  private readonly members = new Map<number, Member>();

  constructor(
    nodes: readonly RsctNode[],
    private readonly options: FeedSimulation,
  ) {
    const { queue, random, conditions } = options;
    for (const node of nodes) {
      const view = new RouterView(node);
      // Drawn so that the extremes are common.
      const clockOffset = Math.round(
        conditions.clockSkew * Math.min(1, Math.max(0, 2 * random() - 0.5)),
      );
      view.monitorOpened();
      for (const family of FAMILIES) view.endOfTable(family, queue.now + clockOffset);
      const lastArrival = { bgp: 0, bmp: 0 };
      this.members.set(node.as, { node, view, clockOffset, lastArrival, ticking: false });
    }
  }

  session(as: number, neighbour: number, up: boolean): void {
    this.send(as, "bmp", (view, now) => {
      if (up) view.peerUp(peer(neighbour), now);
      else view.peerDown(peer(neighbour), false, now);
    });
  }

  received(as: number, neighbour: number, prefix: Prefix, hops: Hops | null): void {
    if (!this.options.prePolicy) return;
    this.send(as, "bmp", (view, now) =>
      view.offer({ peer: peer(neighbour), postPolicy: false, pathId: 0, prefix, hops }, now),
    );
  }

  offer(as: number, neighbour: number, prefix: Prefix, hops: Hops | null): void {
    this.send(as, "bmp", (view, now) =>
      view.offer({ peer: peer(neighbour), postPolicy: true, pathId: 0, prefix, hops }, now),
    );
  }

  tableReceived(as: number, neighbour: number): void {
    this.send(as, "bmp", (view, now) => {
      for (const family of FAMILIES) view.peerSentTable(peer(neighbour), family, now);
    });
  }

  bestPath(as: number, prefix: Prefix, route: Route | null): void {
    this.send(as, "bgp", (view, now) => view.bestPath(prefix, route, now));
  }

  changed(change: RouteChange): void {
    this.options.onAnyChange?.(change);
    if (this.members.has(change.as)) this.options.onChange?.(change);
  }

  private send(
    as: number,
    feed: "bgp" | "bmp",
    tell: (view: RouterView, now: Micros) => void,
  ): void {
    const { queue, random, conditions } = this.options;
    const member = this.members.get(as);
    if (!member) return;
    const arrival = Math.max(member.lastArrival[feed], queue.now + conditions.feedDelay * random());
    member.lastArrival[feed] = arrival;
    queue.at(arrival, () => {
      tell(member.view, queue.now + member.clockOffset);
      this.attend(member);
    });
  }

  /** A node's clock ticks only while it waits for something, so quiet hours cost nothing. */
  private attend(member: Member): void {
    const { queue, onTokens } = this.options;
    if (member.node.backlog > 0) onTokens(member.node);
    if (member.ticking || !member.view.isWaiting) return;
    member.ticking = true;
    queue.at(queue.now + TICK, () => {
      member.ticking = false;
      member.view.advance(queue.now + member.clockOffset);
      this.attend(member);
    });
  }
}
