import { formatPrefix, type Prefix } from "../bgp/prefix.js";
import { parseWith } from "../chain/schema.js";
import { type Micros, SECOND } from "../chain/time.js";
import type { RouteChange } from "../rsct-node/route-change.js";
import { BAD_GADGET, mesh } from "../simulator/built-in.js";
import { scenarioSchema } from "../simulator/scenario.js";
import { simulate } from "../simulator/simulate.js";
import { SIMULATION_START } from "../simulator/world.js";

const MESH = [101, 102, 103, 104, 4_200_000_105, 4_200_000_106];
const CUT = [101, 65100];
export const PREFIXES_PER_ROUND = 1000;
export const ROUND: Micros = 30 * SECOND;

/** What one prefix goes through in a round, as the simulator plays it. */
function record(scenario: object): RouteChange[] {
  const changes: RouteChange[] = [];
  const parsed = parseWith(scenarioSchema, { ...scenario, mrai: 1 });
  simulate(parsed, { seed: 1, onChange: (change) => changes.push(change) });
  return changes;
}

const failureIn = (ases: readonly number[]): RouteChange[] =>
  record({
    links: [CUT, ...mesh(ases)],
    origins: [{ as: 65100, prefix: "192.0.2.0/24" }],
    events: [
      { at: 5, cut: CUT },
      { at: 20, restore: CUT },
    ],
  });
const failure = failureIn(MESH);
const FOUR = MESH.slice(0, 4);

/** The same failure in a mesh of four members, with the origin outside. */
export const CONSORTIUM = {
  ases: FOUR,
  changes: failureIn(FOUR).filter(({ as }) => FOUR.includes(as)),
};

const wheel = record({ ...BAD_GADGET, duration: 8 });

export const ASES = [...new Set([...failure, ...wheel].map(({ as }) => as))];

/** One in five is IPv6. */
export function prefixNumber(n: number): Prefix {
  return n % 5 === 4
    ? formatPrefix(6, Uint8Array.of(0x2a, 0, n >> 24, n >> 16, n >> 8, n), 48)
    : formatPrefix(4, Uint8Array.of(11 + (n >> 16), n >> 8, n), 24);
}

/** The link that fails in every round, and a time at which it is down in round 0. */
export const FAILED = { path: [102, ...CUT], as: 103, at: SIMULATION_START + 15 * SECOND };
/** The pivot that is asked to yield, its preferred path, and how many prefixes of a round turn. */
export const WHEELING = { as: 1, path: [4, 3, 65000], prefixes: 100 };

/**
 * A thousand new prefixes. Nine in ten are announced, lose their link, explore dead paths and come
 * back. The others go round the bad gadget. In the order of time.
 */
export function round(number: number): RouteChange[] {
  const prefixes = Array.from({ length: PREFIXES_PER_ROUND }, (_, i) =>
    prefixNumber(number * PREFIXES_PER_ROUND + i),
  );
  const [wheeling, failing] = [
    prefixes.slice(0, WHEELING.prefixes),
    prefixes.slice(WHEELING.prefixes),
  ];
  return [...failure, ...wheel]
    .sort((a, b) => a.time - b.time)
    .flatMap((change) =>
      (wheel.includes(change) ? wheeling : failing).map((prefix) => ({
        ...change,
        prefix,
        time: change.time + number * ROUND,
      })),
    );
}
