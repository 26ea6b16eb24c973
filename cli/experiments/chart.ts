// Line and bar charts as SVG files that stand alone.

const SIZE = { width: 720, height: 420 };
const PLOT = { left: 76, right: 696, top: 84, bottom: 360 };
/** Okabe and Ito's colours, which stay apart for the colour-blind. Dashes do so in print. */
const STYLES = [
  { colour: "#555555", dash: "none" },
  { colour: "#e69f00", dash: "7 4" },
  { colour: "#0072b2", dash: "2 3" },
];

export interface Chart {
  readonly kind: "lines" | "bars";
  readonly title: string;
  readonly xLabel: string;
  readonly yLabel: string;
  /** Evenly spaced. */
  readonly categories: readonly string[];
  readonly series: readonly { readonly name: string; readonly values: readonly number[] }[];
}

type Attributes = Readonly<Record<string, string | number>>;

const escaped = (text: string): string => text.replace(/[&<>"]/g, (c) => `&#${c.charCodeAt(0)};`);

function tag(name: string, attributes: Attributes, text = ""): string {
  const pairs = Object.entries(attributes).map(
    ([key, value]) =>
      `${key}="${typeof value === "number" ? Number(value.toFixed(1)) : escaped(value)}"`,
  );
  return `<${[name, ...pairs].join(" ")}>${escaped(text)}</${name}>`;
}

const label = (x: number, y: number, text: string, more: Attributes = {}): string =>
  tag("text", { x, y, "text-anchor": "middle", ...more }, text);

/** From 0, in steps of 1, 2 or 5 times a power of ten. */
function ticksUpTo(most: number): number[] {
  const power = 10 ** Math.floor(Math.log10((most || 1) / 5));
  const step = power * ([1, 2, 5].find((factor) => 6 * factor * power >= most) ?? 10);
  return Array.from({ length: Math.max(1, Math.ceil(most / step)) + 1 }, (_, i) => i * step);
}

export function drawChart({ kind, title, xLabel, yLabel, categories, series }: Chart): string {
  const { left, right, top, bottom } = PLOT;
  const ticks = ticksUpTo(Math.max(...series.flatMap(({ values }) => values)));
  const band = (right - left) / categories.length;
  const xOf = (i: number): number => left + band * (i + 0.5);
  const yOf = (value: number): number => bottom - ((bottom - top) * value) / (ticks.at(-1) ?? 1);
  const barWidth = Math.min(48, band / (series.length + 1));

  const marks = series.flatMap(({ name, values }, s) => {
    const { colour, dash } = STYLES[s % STYLES.length] ?? { colour: "black", dash: "none" };
    const stroke = { stroke: colour, "stroke-width": 2, "stroke-dasharray": dash, fill: "none" };
    const key = left + 150 * s;
    const legend = tag("text", { x: key + 36, y: 60 }, name);
    if (kind === "bars") {
      const bars = values.map((value, i) => {
        const x = xOf(i) + barWidth * (s - series.length / 2);
        return tag("rect", {
          x,
          y: yOf(value),
          width: barWidth - 2,
          height: bottom - yOf(value),
          fill: colour,
        });
      });
      return [
        tag("rect", { x: key + 16, y: 49, width: 13, height: 13, fill: colour }),
        legend,
        ...bars,
      ];
    }
    const points = values.map((value, i) => `${xOf(i).toFixed(1)},${yOf(value).toFixed(1)}`);
    return [
      tag("line", { x1: key, x2: key + 30, y1: 56, y2: 56, ...stroke }),
      legend,
      tag("polyline", { points: points.join(" "), ...stroke }),
      ...values.map((value, i) =>
        tag("circle", { cx: xOf(i), cy: yOf(value), r: 3, fill: colour }),
      ),
    ];
  });
  const { width, height } = SIZE;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" role="img" font-family="sans-serif" font-size="13">`,
    tag("title", {}, title),
    tag("rect", { width, height, fill: "white" }),
    label(width / 2, 28, title, { "font-size": 15, "font-weight": "bold" }),
    ...ticks.flatMap((tick) => [
      tag("line", {
        x1: left,
        x2: right,
        y1: yOf(tick),
        y2: yOf(tick),
        stroke: tick === 0 ? "#333" : "#ddd",
      }),
      label(left - 8, yOf(tick) + 4, tick.toLocaleString("en-US"), { "text-anchor": "end" }),
    ]),
    ...categories.map((category, i) => label(xOf(i), bottom + 20, category)),
    label((left + right) / 2, height - 14, xLabel),
    label(-(top + bottom) / 2, 18, yLabel, { transform: "rotate(-90)" }),
    ...marks,
    "</svg>\n",
  ].join("\n");
}
