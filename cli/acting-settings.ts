// The settings of enforcement and alerts.
import { z } from "zod";
import { section } from "../chain/schema.js";
import { MAX_MUTES, muteSchema } from "../local-validator/alerts/mutes.js";
import { WEBHOOK_FORMATS } from "../local-validator/alerts/shapes.js";
import { FACILITIES } from "../local-validator/alerts/syslog.js";

const MAX_DESTINATIONS = 16;

const command = z
  .array(z.union([z.string(), z.number().transform(String)]), {
    error: "expected a command as a list, such as [vtysh, --vty_socket, /run/frr]",
  })
  .refine((words) => (words[0] ?? "") !== "" && !words.join().includes("\0"), "expected a program");

const frr = z.strictObject({
  vtysh: command.default(["vtysh"]),
  routeMap: z
    .string()
    .regex(/^[A-Za-z0-9][\w.-]{0,39}$/, "expected up to 40 letters, digits, dots and dashes")
    .default("RSCT"),
});

export const enforceSchema = z.strictObject(
  {
    // It must be named, so that no slip turns enforcement on.
    frr: z.preprocess((value) => (value === null ? {} : value), frr),
    dryRun: z.boolean().default(false),
    widen: z.boolean().default(true),
  },
  {
    error: ({ code }) =>
      code === "invalid_type"
        ? "expected { frr: {} } at least; leave it out to only advise"
        : undefined,
  },
);

const urlOf = (protocol: RegExp, example: string): z.ZodType<URL> =>
  z
    .url({ protocol, hostname: /./, error: `expected a URL such as ${example}` })
    .transform((text) => new URL(text))
    .refine(
      ({ username, password }) => !/%(?![0-9a-f]{2})/i.test(`${username}:${password}`),
      "write a % in the user or password as %25",
    );

/** A list of entries, of which one may stand alone and each may be its URL alone. */
const destinations = <T extends { url: URL }>(entry: z.ZodType<T>): z.ZodType<T[]> =>
  z
    .preprocess(
      (value) =>
        [value ?? []]
          .flat()
          .map((each: unknown) => (typeof each === "string" ? { url: each } : each)),
      z.array(entry).max(MAX_DESTINATIONS),
    )
    .refine(
      (all) => new Set(all.map(({ url }) => String(url))).size === all.length,
      "a URL is named twice",
    )
    .default([]);

export const alertsSchema = z.strictObject({
  webhooks: destinations(
    z.strictObject({
      url: urlOf(/^https?$/, "https://example.net/hook"),
      format: z.enum(WEBHOOK_FORMATS).default("json"),
      headers: z
        .record(
          z.string().regex(/^[\w-]+$/),
          z.string().regex(/^[ -~]*$/, "expected one line of ASCII"),
          {
            error: ({ code }) =>
              code === "invalid_key" ? "expected a name of letters, digits and dashes" : undefined,
          },
        )
        .default({}),
    }),
  ),
  syslog: destinations(
    z.strictObject({
      url: urlOf(/^(udp|tcp)$/, "udp://127.0.0.1:514"),
      facility: z.enum(Object.keys(FACILITIES)).default("daemon"),
    }),
  ),
  mute: section(z.array(muteSchema).max(MAX_MUTES), []),
});
