// The paper's baseline, stableBGP, as far as the paper describes it: the cause of a change rides in
// the updates that follow from it. So it moves hop by hop, waits for MRAI timers as they do, and is
// lost at an AS that takes no part.
import { crosses, type Hops, nextAs, samePath } from "../../bgp/path.js";
import type { Prefix } from "../../bgp/prefix.js";
import type { Link } from "../../chain/evidence/finding.js";
import { DEFAULT_TRACE_SETTINGS } from "../../local-validator/trace-settings.js";
import type { RouteChange } from "../../rsct-node/route-change.js";
import type { EventQueue } from "../event-queue.js";
import type { Network } from "../network.js";

const MAX_HISTORY = 64;

type Cause =
  | { readonly link: Link; readonly isUp: boolean }
  /** The better path of each choice that has led here, oldest first. */
  | { readonly history: readonly Hops[] };

/** For a network with one prefix, in which a link changes again only after routing has settled. */
export class InBandCauses {
  /** Of the update that each AS is handling, and of its latest change. */
  private readonly incoming = new Map<number, Cause | undefined>();
  private readonly outgoing = new Map<number, Cause | undefined>();
  private readonly known = new Map<number, { down: Link[]; disputed: Hops[] }>();

  constructor(
    private readonly network: Network,
    private readonly queue: EventQueue,
    private readonly takesPart: (as: number) => boolean,
  ) {
    network.rider = (from, to) => {
      const cause = this.outgoing.get(from);
      return takesPart(to) ? () => this.receive(to, cause) : undefined;
    };
  }

  changed({ as, from, to, cause, better }: RouteChange): void {
    if (!this.takesPart(as)) return;
    if (cause === "link-down" || cause === "link-up") {
      const isUp = cause === "link-up";
      this.outgoing.set(as, { link: [as, nextAs(isUp ? to : from) ?? as], isUp });
      return;
    }
    const before = this.incoming.get(as) ?? { history: [] };
    const high = better ? to : from;
    if ("link" in before || !from || !to || !high || nextAs(from) === nextAs(to)) {
      this.outgoing.set(as, before);
      return;
    }
    // Its own choice has come back round to it. That is a wheel, and it yields at the first turn.
    const isWheel = before.history.some((path) => samePath(path, high));
    this.outgoing.set(as, {
      history: isWheel ? [] : [...before.history, high].slice(-MAX_HISTORY),
    });
    if (!isWheel) return;
    this.knownTo(as).disputed.push(high);
    this.queue.at(this.queue.now, () => this.filter(as));
  }

  private receive(as: number, cause: Cause | undefined): void {
    this.incoming.set(as, cause);
    if (!cause || "history" in cause) return;
    const known = this.knownTo(as);
    const others = known.down.filter((link) => !samePath(link, cause.link));
    if ((others.length === known.down.length) === cause.isUp) return;
    known.down = cause.isUp ? others : [...others, cause.link];
    this.filter(as);
    if (cause.isUp) return;
    // News of the return may never come, so it lapses as our own filters do.
    this.queue.at(this.queue.now + DEFAULT_TRACE_SETTINGS.filterLifetime, () => {
      if (!known.down.includes(cause.link)) return;
      known.down = known.down.filter((link) => link !== cause.link);
      this.filter(as);
    });
  }

  private knownTo(as: number): { down: Link[]; disputed: Hops[] } {
    const known = this.known.get(as) ?? { down: [], disputed: [] };
    this.known.set(as, known);
    return known;
  }

  private filter(as: number): void {
    const { down, disputed } = this.knownTo(as);
    this.network.setFilter(as, (_prefix: Prefix, hops) => {
      if (down.some((link) => link[0] !== as && crosses(hops, link))) return "drop";
      return disputed.some((path) => samePath(path, hops)) ? "rank-last" : "keep";
    });
  }
}
