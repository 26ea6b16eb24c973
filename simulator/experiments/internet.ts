// What the paper left for later: a large topology in which only some ASes take part.
import { FormatError } from "../../bgp/bytes.js";
import { neighboursOf } from "../policy.js";
import { type Random, seededRandom } from "../random.js";
import {
  type Action,
  asesOf,
  type Scenario,
  type ScenarioLink,
  scenarioSchema,
} from "../scenario.js";
import { type ByScheme, type Conditions, type Outcome, type Scheme, Trial } from "./trial.js";

export const SHARES = [0.1, 0.5, 1];
export const EVENTS = ["only-link", "one-link", "unreported", "return", "withdrawal"] as const;
export type EventKind = (typeof EVENTS)[number];

const PREFIX = "192.0.2.0/24";

export interface InternetOptions extends Conditions {
  readonly seed: number;
  /** How many origins with one provider are tried, and as many with several. */
  readonly origins: number;
  /** Which ASes take part first. */
  readonly adopters: "random" | "largest";
  readonly onProgress?: (network: number, networks: number, share: number) => void;
}

/** One event at one origin, with one share of ASes taking part. */
export interface InternetCase extends ByScheme<Outcome> {
  readonly event: EventKind;
  readonly share: number;
  readonly origin: number;
  /** The other end of the link. Only it can report the cut, so it takes part unless `unreported`. */
  readonly provider: number;
}

interface Stub {
  readonly as: number;
  readonly providers: readonly number[];
}

function shuffled<T>(items: readonly T[], random: Random): T[] {
  return items
    .map((item) => ({ item, place: random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item);
}

/** Events in one network, one after the other. */
interface Series {
  readonly origin: number;
  readonly provider: number;
  readonly events: readonly (readonly [EventKind, Action])[];
}

/** What no verdict bears on is tried at the first origin of each kind alone. */
function seriesAt({ as, providers: [provider = 0, second] }: Stub, isFirst: boolean): Series[] {
  const ends = [provider, as] as const;
  const series = (...events: Series["events"]): Series => ({ origin: as, provider, events });
  const cut: Action = { kind: "cut", ends };
  const failure = [second === undefined ? "only-link" : "one-link", cut] as const;
  if (!isFirst) return [series(failure)];
  const back = ["return", { kind: "restore", ends }] as const;
  return second === undefined
    ? [series(failure, back), series(["unreported", cut])]
    : [series(failure, back, ["withdrawal", { kind: "withdraw", as, prefix: PREFIX }])];
}

export function internet(links: readonly ScenarioLink[], options: InternetOptions): InternetCase[] {
  const random = seededRandom(options.seed ^ 0x5bd1e995);
  const defaults = scenarioSchema.parse({ links: [[1, 2]], origins: [{ as: 1, prefix: PREFIX }] });
  const base: Scenario = { ...defaults, links: [...links] };
  const neighbours = neighboursOf(base);
  const related = (as: number, wanted: string): number[] =>
    [...(neighbours.get(as) ?? [])].flatMap(([other, relation]) =>
      relation === wanted ? other : [],
    );
  const stubs = shuffled(asesOf(base), random)
    .filter((as) => related(as, "customer").length === 0)
    .map((as): Stub => ({ as, providers: shuffled(related(as, "provider"), random) }));
  const all = [
    stubs.filter(({ as, providers }) => providers.length === 1 && neighbours.get(as)?.size === 1),
    stubs.filter(({ providers }) => providers.length > 1),
  ].flatMap((kind) => kind.slice(0, options.origins).flatMap((stub, i) => seriesAt(stub, i === 0)));
  if (all.length === 0) throw new FormatError("no AS has a provider and no customer");

  return all.flatMap(({ origin, provider, events }, i) => {
    // Drawn anew each time. A larger share holds the smaller ones.
    const others = shuffled(asesOf(base), random).filter((as) => as !== provider);
    if (options.adopters === "largest")
      others.sort((a, b) => (neighbours.get(b)?.size ?? 0) - (neighbours.get(a)?.size ?? 0));
    const isReported = events[0]?.[0] !== "unreported";
    const order = isReported ? [provider, ...others] : [...others, provider];
    const run = (scheme: Scheme, outsiders: number[]): Outcome[] => {
      const scenario = { ...base, origins: [{ as: origin, prefix: PREFIX }], outsiders };
      const trial = new Trial(scenario, scheme, { ...options, seed: options.seed + i });
      return events.map(([, action]) => trial.measure(action));
    };
    const plain = run("bgp", order);
    return SHARES.filter((share) => isReported || share < 1).flatMap((share) => {
      options.onProgress?.(i + 1, all.length, share);
      const outsiders = order.slice(Math.max(1, Math.floor(share * order.length)));
      const [inBand, ours] = [run("stableBgp", outsiders), run("rsctchain", outsiders)];
      return events.flatMap(([event], j) => {
        const [bgp, stableBgp, rsctchain] = [plain[j], inBand[j], ours[j]];
        const place = { event, share, origin, provider };
        return bgp && stableBgp && rsctchain ? { ...place, bgp, stableBgp, rsctchain } : [];
      });
    });
  });
}
