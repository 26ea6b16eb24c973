// The experiments' results as tables and charts.
import {
  EVENTS,
  type EventKind,
  type InternetCase,
  SHARES,
} from "../../simulator/experiments/internet.js";
import {
  GADGET_HOURS,
  type GadgetResult,
  meanSavings,
  saving,
  type SizeResult,
} from "../../simulator/experiments/paper.js";
import {
  type ByScheme,
  bySchemes,
  meanOf,
  type Outcome,
  type Scheme,
  SCHEME_NAMES,
  SCHEMES,
} from "../../simulator/experiments/trial.js";
import { percent, table, whole } from "../table.js";
import type { Chart } from "./chart.js";

/** A case gains nothing if neither its time nor its updates fall by this share. */
const GAIN = 0.05;
const MEASURES = [
  { of: "seconds", name: "time", axis: "Seconds to the last update" },
  { of: "updates", name: "updates", axis: "Updates" },
] as const;

const EVENT_NAMES: Readonly<Record<EventKind, string>> = {
  "only-link": "An origin loses its only link",
  "one-link": "An origin loses one of its links",
  unreported: "Its only provider takes no part",
  return: "The link returns",
  withdrawal: "An origin withdraws",
};

export interface Presentation {
  readonly text: string;
  /** By the name of the file, without its ending. */
  readonly charts: readonly (readonly [string, Chart])[];
}

const seriesOf = (values: (scheme: Scheme) => readonly number[]): Chart["series"] =>
  SCHEMES.map((scheme) => ({ name: SCHEME_NAMES[scheme], values: values(scheme) }));

const NAMES = SCHEMES.map((scheme) => SCHEME_NAMES[scheme]);
const HEADINGS = [
  ["Seconds", "", "", "Updates", "", ""],
  [...NAMES, ...NAMES],
] as const;

const cellsOf = (outcomes: ByScheme<Outcome>): string[] => [
  ...SCHEMES.map((scheme) => outcomes[scheme].seconds.toFixed(1)),
  ...SCHEMES.map((scheme) => whole(outcomes[scheme].updates)),
];

function beats(one: Outcome, other: Outcome): boolean {
  // Less than a second is within the jitter of the links.
  const isSooner = saving(other.seconds, one.seconds) >= GAIN && other.seconds - one.seconds >= 1;
  return isSooner || saving(other.updates, one.updates) >= GAIN;
}

const RESULTS = ["gain", "no gain", "worse"] as const;

/** Worse in either measure is worse. */
function resultOf({ bgp, rsctchain }: ByScheme<Outcome>): (typeof RESULTS)[number] {
  return beats(bgp, rsctchain) ? "worse" : beats(rsctchain, bgp) ? "gain" : "no gain";
}

const remarkOn = (outcomes: ByScheme<Outcome>): string =>
  resultOf(outcomes) === "gain" ? "" : resultOf(outcomes);

export function presentGadget(results: ByScheme<GadgetResult>, runs: number): Presentation {
  const rounds = results.bgp.updates.length - 1;
  const rows = SCHEMES.map((scheme) => {
    const { settled, seconds, updates, routed, laterUpdates } = results[scheme];
    return [
      SCHEME_NAMES[scheme],
      `${settled} of ${runs}`,
      seconds?.toFixed(0) ?? "never",
      whole(updates.at(-1) ?? 0),
      String(routed),
      whole(laterUpdates),
    ];
  });
  const chart: Chart = {
    kind: "lines",
    title: "The bad gadget",
    xLabel: "MRAI intervals",
    yLabel: "Updates so far",
    categories: results.bgp.updates.map((_, round) => String(round)),
    series: seriesOf((scheme) => results[scheme].updates),
  };
  const head = [
    "",
    "Runs that settle",
    "After seconds",
    "Updates",
    "ASes with a route",
    `Updates in ${GADGET_HOURS} h`,
  ];
  return {
    text: `The bad gadget, over ${rounds} MRAI intervals\n${table([head, ...rows])}\nWith RSCTchain the wheel returns for three turns whenever a hold runs out, until its advice is taken.`,
    charts: [["bad-gadget", chart]],
  };
}

export function presentCliques(
  name: string,
  title: string,
  results: readonly SizeResult[],
): Presentation {
  const savings = meanSavings(results);
  const saved = MEASURES.flatMap(({ of }) =>
    SCHEMES.map((scheme) => (scheme === "bgp" ? "" : percent(savings[scheme][of]))),
  );
  const rows = results.map(({ size, cut }) => [String(size), ...cellsOf(cut), remarkOn(cut)]);
  const back = bySchemes((scheme) => meanOf(results.map(({ restore }) => restore[scheme])));
  const text = table([
    ["", ...HEADINGS[0]],
    ["ASes", ...HEADINGS[1]],
    ...rows,
    ["Saved, mean from 8 on", ...saved],
    ["The link returns, mean", ...cellsOf(back), remarkOn(back)],
  ]);
  const charts = MEASURES.map(({ of, name: measure, axis }): [string, Chart] => [
    `${name}-${measure}`,
    {
      kind: "lines",
      title: `${title}: the origin's link fails`,
      xLabel: "ASes",
      yLabel: axis,
      categories: results.map(({ size }) => String(size)),
      series: seriesOf((scheme) => results.map(({ cut }) => cut[scheme][of])),
    },
  ]);
  return { text: `${title}: the origin's link fails\n${text}`, charts };
}

export function presentInternet(title: string, cases: readonly InternetCase[]): Presentation {
  const groups = EVENTS.map((event) => ({
    event,
    byShare: SHARES.flatMap((share) => {
      const own = cases.filter((each) => each.event === event && each.share === share);
      if (own.length === 0) return [];
      return { share, own, means: bySchemes((scheme) => meanOf(own.map((each) => each[scheme]))) };
    }),
  })).filter(({ byShare }) => byShare.length > 0);
  const rows = groups.flatMap(({ event, byShare }) =>
    byShare.map(({ share, own, means }, i) => [
      i === 0 ? EVENT_NAMES[event] : "",
      percent(share),
      ...cellsOf(means),
      ...RESULTS.map((result) => String(own.filter((each) => resultOf(each) === result).length)),
    ]),
  );
  const charts = groups.flatMap(({ event, byShare }) =>
    (event.endsWith("link") ? MEASURES : []).map(({ of, name, axis }): [string, Chart] => [
      `internet-${event}-${name}`,
      {
        kind: "bars",
        title: `${EVENT_NAMES[event]}: ${title}`,
        xLabel: "ASes that take part",
        yLabel: axis,
        categories: SHARES.map(percent),
        series: seriesOf((scheme) => byShare.map(({ means }) => means[scheme][of])),
      },
    ]),
  );
  const lost = (scheme: Scheme): number =>
    cases.filter((each) => each[scheme].routed < each.bgp.routed).length;
  const text = [
    `${title}, as the mean of the cases`,
    table([
      ["", "Taking", ...HEADINGS[0], "Cases"],
      ["", "part", ...HEADINGS[1], ...RESULTS],
      ...rows,
    ]),
    "Only the provider can report a cut. It takes part in every case but the one that says otherwise.",
    `Of ${cases.length} cases, fewer ASes ended with a route in ${lost("rsctchain")} with RSCTchain, and in ${lost("stableBgp")} with stableBGP.`,
  ];
  return { text: text.join("\n"), charts };
}
